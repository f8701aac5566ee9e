// Talks to the server. An error reply becomes an Error with the server's message.

export async function ask(address, options = {}) {
  let response;
  try {
    response = await fetch(address, { ...options, headers: { Accept: "application/json" } });
  } catch (error) {
    if (error.name === "AbortError") throw error;
    throw new Error("The workbench is not responding. Is metdb serve still running?");
  }
  const answer = await response.json().catch((error) => {
    if (error.name === "AbortError") throw error;
    return { error: `The server answered ${response.status} ${response.statusText}.` };
  });
  if (answer.error) throw Object.assign(new Error(answer.error), { line: answer.line });
  return answer;
}

export const post = (address, body) => ask(address, { method: "POST", body });

// Fetches the page again, and replaces the parts of it that are marked as live.
export async function refresh(address = location.href) {
  const response = await fetch(address, { headers: { Accept: "text/html" } });
  const page = new DOMParser().parseFromString(await response.text(), "text/html");
  const fresh = [...document.querySelectorAll("[data-live]")].map((old) => [old, page.getElementById(old.id)]);
  if (!response.ok || fresh.some(([, part]) => !part)) return location.assign(address);
  for (const [old, part] of fresh) {
    const top = old.scrollTop;
    old.replaceWith(part);
    part.scrollTop = top;
  }
  document.title = page.title;
  document.dispatchEvent(new Event("refreshed"));
}

export function showNotice(place, message, kind = "error") {
  const notice = Object.assign(document.createElement("div"), { className: `notice ${kind}` });
  notice.append(Object.assign(document.createElement("p"), { textContent: message }));
  if (kind === "error") notice.role = "alert";
  place.replaceChildren(notice);
}

// Changes the address, so that it always shows what is on the screen. Null removes a name.
export function setAddress(changes, { push = false } = {}) {
  const address = new URL(location);
  for (const [name, values] of Object.entries(changes)) {
    address.searchParams.delete(name);
    for (const value of [values ?? []].flat()) address.searchParams.append(name, value);
  }
  if (address.href !== location.href) history[push ? "pushState" : "replaceState"](null, "", address);
}
