// The connection to the service. Its WebSocket subscribes, notices silence, and comes back after a break.

const RETRY_MS = 1000;
// The status comes every second, so this much silence is a dead connection.
const SILENCE_MS = 5000;
const REQUEST_MS = 30000;

export class Feed {
  #socket;
  #watchdog;
  #requests = new Map();

  constructor({ onMessage, onLost, onRefused }) {
    Object.assign(this, { onMessage, onLost, onRefused });
    // A fragment reaches no server's log.
    this.token = new URLSearchParams(location.hash.slice(1)).get("token");
    this.#connect();
  }

  subscribe(topic, options = {}) {
    const request = JSON.stringify({ op: "subscribe", topic, ...options });
    this.#requests.set(topic, request);
    if (this.#socket.readyState === WebSocket.OPEN) this.#socket.send(request);
  }

  // A route's JSON. The error of a refusal has its `status`.
  async get(path, query) {
    const reply = await fetch(this.url(path, query), { signal: AbortSignal.timeout(REQUEST_MS) });
    if (!reply.ok) throw Object.assign(new Error(`${path} answers ${reply.status}`), { status: reply.status });
    return reply.json();
  }

  url(path, query = {}) {
    const url = new URL(path, location.href);
    url.search = new URLSearchParams(query);
    if (this.token) url.searchParams.set("token", this.token);
    return url;
  }

  #connect() {
    const socket = new WebSocket(this.url("ws").href.replace(/^http/, "ws"));
    socket.onopen = () => this.#requests.forEach((request) => socket.send(request));
    socket.onclose = () => this.#lose();
    socket.onmessage = ({ data }) => {
      this.#watch();
      this.onMessage(JSON.parse(data));
    };
    this.#socket = socket;
    this.#watch();
  }

  #watch() {
    clearTimeout(this.#watchdog);
    this.#watchdog = setTimeout(() => this.#lose(), SILENCE_MS);
  }

  #lose() {
    clearTimeout(this.#watchdog);
    this.#socket.onclose = this.#socket.onmessage = null;
    this.#socket.close();
    this.onLost();
    // A refused WebSocket does not say why.
    this.get("api/status").catch(({ status }) => status === 401 && this.onRefused());
    setTimeout(() => this.#connect(), RETRY_MS);
  }
}
