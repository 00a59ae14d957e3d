// A worker that counts seconds. Chromium runs a hidden tab's own timers only once a minute.

setInterval(() => postMessage(null), 1000);
