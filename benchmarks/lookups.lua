-- For wrk: asks for each address in a file in turn, and prints the outcome as a line of JSON.

local requests, asked = {}, 0

function init(arguments)
  for address in io.lines(arguments[1]) do
    requests[#requests + 1] = wrk.format("GET", address, { ["Accept-Encoding"] = "gzip" })
  end
end

function request()
  asked = asked + 1
  if asked >= #requests then wrk.thread:stop() end
  return requests[math.min(asked, #requests)]
end

function done(summary, latency)
  local failed = 0
  for _, count in pairs(summary.errors) do failed = failed + count end
  print(string.format(
    '{"replies": %d, "failed": %d, "elapsed_s": %f, "p95_ms": %f}',
    summary.requests, failed, summary.duration / 1e6, latency:percentile(95) / 1e3))
end
