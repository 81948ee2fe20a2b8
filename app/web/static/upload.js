// Sends the upload form without leaving the page, so that the chosen file stays chosen from preview to import.
(() => {
  const form = document.querySelector("#upload"), file = form.elements.file, busy = form.querySelector("#busy");
  const outcome = () => form.querySelector("#outcome");
  let latest = 0;

  function complain(textContent) {
    outcome().querySelector("#complaint")?.remove();
    outcome().prepend(Object.assign(document.createElement("p"), { id: "complaint", className: "notice bad", role: "alert", textContent }));
  }

  async function send(action) {
    if (!file.reportValidity()) return;
    const body = new FormData(form), turn = ++latest, focused = document.activeElement.name;
    body.set("action", action);
    busy.textContent = action === "store" ? "Storing…" : "Reading the file…";
    outcome().inert = true;
    file.disabled = action === "store";
    const reply = await fetch("/upload", { method: "POST", body }).catch(() => null);
    const page = new DOMParser().parseFromString((await reply?.text().catch(() => "")) ?? "", "text/html");
    if (turn !== latest) return;
    busy.textContent = "";
    outcome().inert = file.disabled = false;
    if (reply?.redirected) return location.assign("/upload");
    const fresh = page.querySelector("#outcome");
    if (!fresh) {
      const cause = page.querySelector("main p")?.textContent;
      return complain(cause ?? "No answer came. If the file has changed on disk, choose it again. Sending it twice does no harm.");
    }
    const open = [...outcome().querySelectorAll("details[open]")].map((each) => each.id);
    for (const each of fresh.querySelectorAll("details")) each.open ||= open.includes(each.id);
    outcome().replaceWith(fresh);
    document.dispatchEvent(new Event("refreshed"));
    if (fresh.dataset.stored !== undefined) file.value = "";
    (fresh.querySelector("[data-attend] :is(input, select), [data-attend][tabindex]") ?? form.elements[focused])?.focus?.();
  }

  form.addEventListener("submit", (event) => {
    event.preventDefault();
    send(event.submitter?.value || "preview");
  });

  // What gets stored is what was previewed.
  form.addEventListener("input", () => form.querySelector("[value=store]")?.setAttribute("disabled", ""));

  form.addEventListener("change", ({ target }) => {
    if (target === file) outcome().replaceChildren(); // What settled the last file could misread this one.
    if (target.type !== "text" && file.files.length) send("preview");
  });
})();
