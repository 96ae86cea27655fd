// A link to one of the paper's claims also unfolds its test.
function unfoldClaim() {
  const section = document.getElementById(location.hash.slice(1));
  section?.querySelector(":scope > .tag_claim details")?.setAttribute("open", "");
}
addEventListener("DOMContentLoaded", unfoldClaim);
addEventListener("hashchange", unfoldClaim);
