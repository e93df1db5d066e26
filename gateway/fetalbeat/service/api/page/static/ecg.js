// A strip of ECG with its beats.

import { clamp, line, svg } from "./dom.js";

const [HEIGHT, MARKS, SCALE] = [112, 14, 16]; // pixels: in all, above the wave, and below it
const PX_PER_S = 110;
const RANGES_UV = [10, 20, 30, 50, 75, 100, 150, 200, 300, 500, 1000, 2000, 5000];

/** How many seconds a strip this wide has room for. */
export const ecgSeconds = (width) => clamp(Math.round(width / PX_PER_S), 4, 10);

export function drawEcg(chart, { start_s: startS, fs }, samples, beatsS, mark) {
  const width = chart.clientWidth;
  const seconds = ecgSeconds(width);
  const bottom = HEIGHT - SCALE;
  // The range moves in steps, so that the wave does not breathe from one second to the next.
  const peakUv = Math.max(0, ...samples.map(Math.abs));
  const rangeUv = RANGES_UV.find((range) => range >= peakUv) ?? RANGES_UV.at(-1);
  const x = (timeS) => (timeS / seconds) * width;
  const y = (uv) => MARKS + ((1 - clamp(uv / rangeUv, -1, 1)) / 2) * (bottom - MARKS);

  let rules = "";
  for (let second = 1; second < seconds; second++) rules += `M${x(second)} 0V${bottom}`;
  const wave = line(
    samples.length,
    (index) => samples[index],
    (index) => x(index / fs),
    y,
  );
  const note = wave ? `${seconds} s, ±${rangeUv} µV` : "no signal";
  chart.setAttribute("height", HEIGHT);
  chart.replaceChildren(
    svg("rect", { class: "sheet", x: 0.5, y: 0.5, width: Math.max(0, width - 1), height: bottom }),
    svg("path", { class: "minor", d: rules }),
    svg("path", { class: "wave", d: wave }),
    ...beatsS.map((beatS) => svg("text", { class: "beat", x: x(beatS - startS), y: 12 }, mark)),
    svg("text", { class: "range", x: width, y: HEIGHT - 2 }, note),
  );
}
