// On a phone, the contents are a drawer over the page. A choice closes it.
addEventListener("click", (event) => event.target.closest("a[href]")?.closest("dialog")?.close());
