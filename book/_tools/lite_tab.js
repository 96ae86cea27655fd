// Runs in JupyterLite's page. The address follows the open file, so that a reload opens it again,
// and on a phone the list of files makes way for it.
function adapt({ shell, commands }) {
  const makeWay = () => matchMedia("(max-width: 760px)").matches && shell.collapseLeft();
  shell.currentPathChanged.connect((_, { oldValue, newValue: path }) => {
    if (path === oldValue) return;
    history.replaceState(null, "", path ? `?${new URLSearchParams({ path })}` : location.pathname);
    if (path) makeWay();
  });
  // JupyterLite opens the list once more, to show the file that the address named.
  commands.commandExecuted.connect(function once(_, { id, result }) {
    if (id !== "docmanager:show-in-file-browser") return;
    commands.commandExecuted.disconnect(once);
    result.then(makeWay);
  });
}

// JupyterLite sets this name before it starts.
Object.defineProperty(window, "jupyterapp", {
  configurable: true,
  set(app) {
    Object.defineProperty(window, "jupyterapp", { value: app });
    adapt(app);
  },
});
