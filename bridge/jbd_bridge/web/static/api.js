// Requests to the bridge, and the token that they may need.

const TOKEN_KEY = "jbd-bms token";
let token = stored(() => localStorage.getItem(TOKEN_KEY));
let asking = null;

function stored(use) {
  try {
    return use();
  } catch {
    return null; // a browser that keeps nothing asks again next time
  }
}

function askForToken() {
  const [dialog, input] = ["login", "token"].map((id) => document.getElementById(id));
  document.getElementById("login-text").textContent = token
    ? "That token was not accepted."
    : "It is web.token in the bridge's config. This browser will remember it.";
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.onclose = () => {
      token = input.value.trim().replace(/[^!-~]/g, "");
      input.value = "";
      stored(() => localStorage.setItem(TOKEN_KEY, token));
      asking = null;
      resolve();
    };
  });
}

function send(path, options, seconds) {
  const headers = { "Content-Type": "application/json", ...(token && { Authorization: `Bearer ${token}` }) };
  return fetch(`api/${path}`, { ...options, headers, signal: AbortSignal.timeout(1000 * seconds) });
}

export async function get(path) {
  for (;;) {
    const response = await send(path, {}, 4);
    if (response.ok) return response.json();
    if (response.status !== 401) throw new Error(response.statusText);
    await (asking ??= askForToken());
  }
}

// Returns the text of the error or warning, or null. It is never repeated by itself.
export async function post(path, body = {}) {
  try {
    const result = await (await send(path, { method: "POST", body: JSON.stringify(body) }, 30)).json();
    return result.error ?? result.warning ?? null;
  } catch {
    return "The bridge did not answer. See what the switch shows once it is back.";
  }
}
