// A slider has all its frames on the page already, and shows one of them.
function connectSlider(slider) {
  const control = slider.querySelector("input");
  const readOut = slider.querySelector("output");
  const frames = [...slider.querySelectorAll("img")];
  control.addEventListener("input", () => {
    const chosen = frames[control.valueAsNumber];
    for (const frame of frames) {
      frame.toggleAttribute("data-shown", frame === chosen);
    }
    readOut.value = chosen.dataset.stop;
    control.setAttribute("aria-valuetext", chosen.dataset.stop);
  });
  control.disabled = false;
}

// Under file:// a browser ignores "download" and refuses fetch, but it will run a script.
// The one beside each notebook passes its text to saveNotebook.
function loadNotebook(event) {
  event.preventDefault();
  const script = document.createElement("script");
  script.src = `${download.href}.js`;
  document.head.append(script);
}

function saveNotebook(text) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([text], { type: "application/x-ipynb+json" }));
  link.download = decodeURIComponent(download.pathname.split("/").pop());
  link.click();
}

document.querySelectorAll(".slider").forEach(connectSlider);

const download = document.querySelector(".download-notebook");
if (download && location.protocol === "file:") {
  download.addEventListener("click", loadNotebook);
}
