// Talks to "healnode watch": asks it things, and follows its frames and its traffic.

const retryAfter = 1000;
// The server writes at least once a second.
const staleAfter = 4000;

// A token in the fragment never reaches a server's log. It is kept for this tab only.
const given = /^#token=(.+)/.exec(location.hash);
if (given) {
  setToken(given[1]);
  history.replaceState(null, "", location.pathname);
}

export function setToken(token) {
  sessionStorage.setItem("token", token.replace(/[^!-~]/g, ""));
}

async function request(path, options) {
  const token = sessionStorage.getItem("token");
  const response = await fetch(`v1/${path}`, { ...options, headers: token ? { Authorization: `Bearer ${token}` } : {} });
  if (response.ok) return response;
  const { error } = await response.json().catch(() => ({ error: response.statusText }));
  throw Object.assign(new Error(error), { status: response.status });
}

export const get = async (path) => (await request(path)).json();
export const post = (path) => request(path, { method: "POST" });

// Never returns. Calls pulse at each sign of life, and lost at each failure.
export async function follow({ heard, pulse, lost }) {
  for (;;) {
    const connection = new AbortController();
    let watchdog;
    const expectMore = () => {
      clearTimeout(watchdog);
      watchdog = setTimeout(() => connection.abort(), staleAfter);
    };
    try {
      expectMore();
      const { body } = await request("frames", { signal: connection.signal });
      const reader = body.pipeThrough(new TextDecoderStream()).getReader();
      for (let rest = "", read; !(read = await reader.read()).done; ) {
        expectMore();
        const lines = (rest + read.value).split("\n");
        rest = lines.pop();
        // Of each kind of line, only the newest counts.
        const newest = Object.assign({}, ...lines.filter(Boolean).map((line) => JSON.parse(line)));
        if (newest.frame || newest.traffic) heard(newest);
        pulse();
      }
      lost({});
    } catch (error) {
      lost(error);
    }
    clearTimeout(watchdog);
    connection.abort();
    await new Promise((resolve) => setTimeout(resolve, retryAfter));
  }
}
