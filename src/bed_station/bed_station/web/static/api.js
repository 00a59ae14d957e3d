// Requests to the station, and the stream of the ward.

const TIMEOUT_MS = 10000;
// The station sends the ward each second.
const SILENT_MS = 5000;
const RECONNECT_MS = 1000;

export async function request(method, path, body) {
  let response;
  try {
    response = await fetch(path, {
      method,
      headers: body ? { "Content-Type": "application/json" } : {},
      body: body && JSON.stringify(body),
      signal: AbortSignal.timeout(TIMEOUT_MS),
    });
  } catch {
    throw new Error("the station does not answer");
  }
  const answer = await response.json().catch(() => ({}));
  if (response.ok) return answer;
  throw Object.assign(new Error(answer.error ?? response.statusText), { status: response.status });
}

export const get = (path) => request("GET", path);

// Calls onWard with each document, and onLost each second while none comes.
export function follow(onWard, onLost) {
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
  setInterval(watch, RECONNECT_MS);
  document.addEventListener("visibilitychange", watch);
}
