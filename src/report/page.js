const slider = document.getElementById("slider");
const showFrame = () => {
  document.querySelectorAll(".frame").forEach((frame, number) => (frame.hidden = number !== slider.valueAsNumber));
};
slider?.addEventListener("input", showFrame);

for (const drawing of document.querySelectorAll("figure svg")) {
  const button = Object.assign(document.createElement("button"), { textContent: "Save SVG" });
  button.addEventListener("click", () => {
    const file = new Blob([new XMLSerializer().serializeToString(drawing)], { type: "image/svg+xml" });
    const download = `${drawing.querySelector("title").textContent}.svg`;
    Object.assign(document.createElement("a"), { href: URL.createObjectURL(file), download }).click();
  });
  drawing.after(button);
}
