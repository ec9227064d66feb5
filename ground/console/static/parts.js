// What every part of the page uses: its elements, and the server.

export const $ = (id) => document.getElementById(id);

// Strings among the children become text, never markup.
export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export function quantity(value, decimals, unit) {
  if (value === null || value === undefined) return "–";
  const digits = { minimumFractionDigits: decimals, maximumFractionDigits: decimals, signDisplay: "negative" };
  return `${value.toLocaleString("en", digits)} ${unit}`.trim();
}

// The token leaves the address bar, so that it is not shown or shared by mistake.
const given = new URLSearchParams(location.hash.slice(1)).get("token");
if (given) {
  sessionStorage.setItem("token", given);
  history.replaceState(null, "", location.pathname);
}
addEventListener("hashchange", () => location.reload());

export async function ask(path, query = {}, options = {}) {
  const headers = { Authorization: `Bearer ${sessionStorage.getItem("token") ?? ""}` };
  const response = await fetch(`api/${path}?${new URLSearchParams(query)}`, { headers, ...options });
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}
