// Requests to the station, and the stream of the ward.

const TIMEOUT_MS = 10000;
const DOWNLOAD_MS = 600000;
// The station sends the ward each second.
const SILENT_MS = 5000;

// An error has the answer's `status` and fields. Without a status, nobody knows what the station did.
async function send(method, path, body, timeoutMs, read) {
  let response, answer;
  try {
    response = await fetch(path, {
      method,
      headers: body ? { "Content-Type": "application/json" } : {},
      body: body && JSON.stringify(body),
      signal: AbortSignal.timeout(timeoutMs),
    });
    answer = await (response.ok ? read(response) : response.json().catch(() => ({})));
  } catch {
    throw new Error("the station does not answer");
  }
  if (response.ok) return answer;
  throw Object.assign(new Error(answer.error ?? `the station answers with error ${response.status}`), answer, { status: response.status });
}

export const request = (method, path, body) => send(method, path, body, TIMEOUT_MS, (response) => response.json());
export const get = (path) => request("GET", path);
export const getFile = (path) => send("GET", path, undefined, DOWNLOAD_MS, (response) => response.blob());

// Calls onWard with each document, and onLost each second while none comes.
export function follow(onWard, onLost, eachSecond) {
  let socket;
  // Date.now, unlike performance.now, goes on while a tablet sleeps.
  let heardMs = Date.now();
  let triedMs = 0;

  function connect() {
    if (socket) {
      socket.onmessage = socket.onclose = null;
      socket.close();
    }
    triedMs = Date.now();
    socket = new WebSocket(`${location.origin.replace("http", "ws")}/api/stream`);
    socket.onmessage = (event) => {
      onWard(JSON.parse(event.data));
      heardMs = Date.now();
    };
    socket.onclose = () => onLost();
  }

  function watch() {
    const silent = Math.abs(Date.now() - heardMs) > SILENT_MS;
    const closed = socket.readyState === WebSocket.CLOSED;
    if (silent || closed) onLost();
    if (closed || (silent && Math.abs(Date.now() - triedMs) > SILENT_MS)) connect();
  }

  connect();
  eachSecond(watch);
  document.addEventListener("visibilitychange", watch);
}
