{% load i18n %}{% translate "The warning could not be stopped. Try again when you have a connection." as not_stopped %}{% translate "There is news about one of your places. Open the portal to see it." as unreadable %}"use strict";
const VERSION = "{{ version }}";
const OFFLINE_PAGE = "{% url 'offline' %}";
const WORDS = { notStopped: "{{ not_stopped|escapejs }}", unreadable: "{{ unreadable|escapejs }}" };
importScripts("{% static 'push/device.js' %}", "{% static 'push/worker.js' %}");
