// While an element has data-refresh="SECONDS", the page is fetched again and changed in place,
// so that scroll, focus, zoom and half-filled forms stay as they are.
(() => {
  const main = document.querySelector("main");
  const stale = document.getElementById("stale");
  const kind = (node) => [node.nodeName, ...["id", "name", "action"].map((name) => node.getAttribute?.(name))].join();

  function update(old, fresh) {
    if (old.nodeType !== Node.ELEMENT_NODE) {
      if (old.nodeValue !== fresh.nodeValue) old.nodeValue = fresh.nodeValue;
      return;
    }
    if (old.hasAttribute("data-drawn")) return;
    for (const name of new Set([...old.getAttributeNames(), ...fresh.getAttributeNames()])) {
      const value = fresh.getAttribute(name);
      if (name === "open" || value === old.getAttribute(name)) continue;
      if (value === null) old.removeAttribute(name);
      else old.setAttribute(name, value);
    }
    updateChildren(old, fresh);
  }

  // Nodes that stay are never moved, as that would take the focus from them.
  function updateChildren(old, fresh) {
    const spare = [...old.childNodes];
    let next = old.firstChild;
    for (const child of [...fresh.childNodes]) {
      const isElement = child.nodeType === Node.ELEMENT_NODE;
      const index = (isElement ? spare : spare.slice(0, 1)).findIndex((node) => kind(node) === kind(child));
      if (index < 0) {
        old.insertBefore(child, next);
        continue;
      }
      spare.splice(0, index).forEach((node) => node.remove());
      update(spare.shift(), child);
      next = spare[0] ?? null;
    }
    spare.forEach((node) => node.remove());
  }

  async function refresh() {
    const reply = await fetch(location.href, { signal: AbortSignal.timeout(30000) });
    if (reply.redirected) return location.assign(reply.url);
    if (!reply.ok && reply.status !== 404) throw new Error(reply.statusText);
    const page = new DOMParser().parseFromString(await reply.text(), "text/html");
    updateChildren(main, page.querySelector("main"));
    document.querySelector(".top [name=csrf]")?.setAttribute("value", page.querySelector(".top [name=csrf]").value);
    document.dispatchEvent(new Event("refreshed"));
  }

  function schedule() {
    const seconds = [...main.querySelectorAll("[data-refresh]")].map((element) => Number(element.dataset.refresh));
    if (!seconds.length) return;
    setTimeout(async () => {
      while (document.hidden) {
        await new Promise((resolve) => document.addEventListener("visibilitychange", resolve, { once: true }));
      }
      stale.hidden = await refresh().then(() => true, () => false);
      schedule();
    }, 1000 * Math.min(...seconds));
  }

  schedule();
})();
