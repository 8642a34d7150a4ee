"use strict";
const dialog = document.querySelector("#zoom");
const stage = dialog.querySelector(".stage");
const enlarged = dialog.querySelector("img");
let active = null;
let view = { scale: 1, x: 0, y: 0 };

const framesOf = (plate) => [...plate.querySelectorAll(".frame")];
const positionIn = (plate) => framesOf(plate).findIndex((frame) => frame.classList.contains("shown"));

function show(plate, wanted) {
  const frames = framesOf(plate);
  const position = (wanted + frames.length) % frames.length;
  frames.forEach((frame, i) => frame.classList.toggle("shown", i === position));
  plate.querySelectorAll("input").forEach((slider) => (slider.value = position));
  plate.querySelectorAll(".count").forEach((n) => (n.textContent = `${position + 1} / ${frames.length}`));
  const image = frames[position].querySelector("img");
  enlarged.src = image.src;
  dialog.querySelector(".label").textContent = image.alt;
}

function place(scale, x, y) {
  const { width, height } = stage.getBoundingClientRect();
  const within = (shift, size) => Math.min(0, Math.max(size * (1 - scale), shift));
  view = { scale, x: within(x, width), y: within(y, height) };
  enlarged.style.transform = `translate(${view.x}px, ${view.y}px) scale(${scale})`;
}

for (const plate of document.querySelectorAll(".plate")) {
  for (const type of ["pointerenter", "focusin"]) {
    plate.addEventListener(type, () => dialog.open || (active = plate));
  }
  plate.addEventListener("input", (event) => show(plate, Number(event.target.value)));
  plate.addEventListener("click", ({ target }) => {
    if (target.dataset.step) show(plate, positionIn(plate) + Number(target.dataset.step));
    if (target.tagName !== "IMG") return;
    active = plate;
    show(plate, framesOf(plate).indexOf(target.parentElement));
    dialog.showModal();
    place(1, 0, 0);
  });
}

document.addEventListener("keydown", (event) => {
  const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
  if (!step || !active || event.altKey || event.metaKey || event.target.tagName === "INPUT") return;
  event.preventDefault();
  show(active, positionIn(active) + step);
});

stage.addEventListener("wheel", (event) => {
  event.preventDefault();
  const corner = stage.getBoundingClientRect();
  const [x, y] = [event.clientX - corner.left, event.clientY - corner.top];
  const scale = Math.min(12, Math.max(1, view.scale * Math.exp(-event.deltaY / 400)));
  place(scale, x - ((x - view.x) * scale) / view.scale, y - ((y - view.y) * scale) / view.scale);
});
stage.addEventListener("pointermove", (event) => {
  if (event.buttons) place(view.scale, view.x + event.movementX, view.y + event.movementY);
});
dialog.querySelector("button").addEventListener("click", () => dialog.close());

window.addEventListener("beforeprint", () => {
  document.querySelectorAll("details.printed").forEach((details) => (details.open = true));
});
