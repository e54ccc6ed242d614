// The age of each source is worked out here, so that a page left unbuilt shows that it is old.
function showAges() {
  for (const element of document.querySelectorAll("[data-since]")) {
    const days = Math.floor((Date.now() - Date.parse(element.dataset.since)) / 864e5);
    const span = days < 730 ? `${days} day${days === 1 ? "" : "s"}` : `${(days / 365.25).toFixed(1)} years`;
    element.textContent = days < 0 ? "in the future" : days === 0 ? "today" : `${span} old`;
    element.classList.toggle("late", days > Number(element.dataset.lateAfter));
  }
  // Green must not vouch for a time that no radar has seen.
  const tracks = [...document.querySelectorAll("[data-radar]")];
  if ($("status").className === "quiet" && tracks.every((e) => e.classList.contains("late"))) {
    $("status").className = "waiting";
    $("status").querySelector("h2").append(", but the data are out of date");
  }
}

if (LIVE) {
  for (const link of document.querySelectorAll("a[data-file]")) {
    link.href = `/report/${link.getAttribute("href")}`;
  }
}
showAges();
setInterval(showAges, 36e5);
showMap();
showSections();
