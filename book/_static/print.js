// What print.css cannot do: the light theme and open solutions, for as long as the page is being printed.
addEventListener("beforeprint", () => {
  const root = document.documentElement, theme = root.dataset.theme;
  const solutions = document.querySelectorAll("article details:not([class], [open])");
  root.dataset.theme = "light";
  for (const solution of solutions) solution.open = true;

  function restore() {
    root.dataset.theme = theme;
    for (const solution of solutions) solution.open = false;
  }
  addEventListener("afterprint", restore, { once: true });
});
