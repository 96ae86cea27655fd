// Runs in JupyterLite's page. The address follows the open file, so that a reload opens it again,
// and on a phone the list of files makes way for it.
while (!window.jupyterapp) await new Promise((resolve) => setTimeout(resolve, 50));
const { shell, restored } = window.jupyterapp;

function follow() {
  const path = shell.currentWidget?.context?.path;
  if (!path) return;
  history.replaceState(null, "", `?${new URLSearchParams({ path })}`);
  if (matchMedia("(max-width: 760px)").matches) shell.collapseLeft();
}

await restored;
shell.currentChanged.connect(follow);
follow();
