// The trace on CTG paper. Clinicians read shapes, so a centimetre is as long across as it is up,
// on any screen: a wider one shows more minutes, never longer ones.

import { clamp, line, svg } from "./dom.js";
import { PERIOD_S } from "./history.js";
import { ALERTS, eventMark, eventSize, minute } from "./words.js";

export const PAPERS = {
  european: { lowBpm: 50, highBpm: 210, bpmPerCm: 20, cmPerMinute: 1, ruledS: 30 },
  us: { lowBpm: 30, highBpm: 240, bpmPerCm: 30, cmPerMinute: 3, ruledS: 10 },
};

export const NORMAL_BPM = [110, 160];
const RULED_BPM = 10;
const [LEFT, TOP] = [30, 26]; // pixels, for the rates' labels and the events' marks
const [GAP_LANE, TIME_LANE, ALERT_LANE] = [10, 20, 20];
const OFF_PAPER_PX = 4; // a rate beyond the paper is drawn just outside it, not as a gap
const LABEL_ROOM_PX = 80;

/** The name of the paper last chosen in this browser; `chosen` becomes it. */
export function usualPaper(chosen) {
  try {
    if (chosen) localStorage.setItem("fetalbeat-paper", chosen);
    return localStorage.getItem("fetalbeat-paper") === "us" ? "us" : "european";
  } catch {
    return "european"; // the browser allows no storage
  }
}

/** The scale at which a paper is drawn in this many pixels. */
export function layOut(paper, width) {
  const pxPerCm = clamp(Math.round(width / 24), 30, 50);
  const pxPerS = (pxPerCm * paper.cmPerMinute) / 60;
  const right = Math.max(width - 1, LEFT + pxPerCm);
  const spanS = (right - LEFT) / pxPerS;
  return { paper, left: LEFT, right, pxPerS, pxPerBpm: pxPerCm / paper.bpmPerCm, spanS };
}

/** Draw the span of `history` that `frame` names, with a cursor unless `cursorS` is null. */
export function drawPaper(chart, frame, history, cursorS) {
  const { paper, startS, endS, pxPerS, pxPerBpm } = frame;
  const bottom = TOP + (paper.highBpm - paper.lowBpm) * pxPerBpm;
  const sheet = {
    ...frame,
    bottom,
    x: (timeS) => LEFT + (clamp(timeS, startS, endS) - startS) * pxPerS,
    y: (bpm) => TOP + (paper.highBpm - bpm) * pxPerBpm,
  };
  const isShown = (span) => span.end_s > startS && span.start_s < endS;
  const alerts = history.alerts.filter(isShown);
  const lanes = [...new Set(alerts.map((alert) => alert.kind))];
  chart.setAttribute("height", bottom + GAP_LANE + TIME_LANE + lanes.length * ALERT_LANE);
  chart.replaceChildren(
    ...grid(sheet, history),
    ...history.events.filter(isShown).map((event) => eventBand(sheet, event)),
    ...alerts.map((alert) => alertBar(sheet, alert, lanes.indexOf(alert.kind))),
    ...gaps(sheet, history.fetal),
    ...pen(sheet, history.maternal, "maternal"),
    ...pen(sheet, history.fetal, "fetal"),
  );
  if (cursorS !== null) {
    chart.append(svg("path", { class: "cursor", d: `M${sheet.x(cursorS)} ${TOP}V${bottom}` }));
  }
}

function box(name, left, top, right, bottom) {
  return svg("rect", { class: name, x: left, y: top, width: right - left, height: bottom - top });
}

function grid({ paper, startS, endS, pxPerS, right, bottom, x, y }, history) {
  const rules = { minor: "", major: "" };
  const labels = [];
  for (let bpm = paper.lowBpm; bpm <= paper.highBpm; bpm += RULED_BPM) {
    const isMajor = bpm % paper.bpmPerCm === 0;
    rules[isMajor ? "major" : "minor"] += `M${LEFT} ${y(bpm)}H${right}`;
    if (isMajor) labels.push(svg("text", { class: "bpm", x: LEFT - 5, y: y(bpm) }, bpm));
  }
  // The rules fall on the clock's minutes, wherever the recording began.
  const zeroS = history.unixMs(0) / 1000;
  const labelledS = 60 * [1, 2, 5].find((minutes) => minutes * 60 * pxPerS >= LABEL_ROOM_PX);
  const firstS = Math.ceil((zeroS + startS) / paper.ruledS) * paper.ruledS;
  for (let clockS = firstS; clockS <= zeroS + endS; clockS += paper.ruledS) {
    const at = x(clockS - zeroS);
    rules[clockS % 60 ? "minor" : "major"] += `M${at} ${TOP}V${bottom}`;
    if (clockS % labelledS === 0 && at < right - 18) {
      const place = { class: "time", x: at, y: bottom + GAP_LANE + 14 };
      labels.push(svg("text", place, minute(1000 * clockS)));
    }
  }
  return [
    box("sheet", LEFT, TOP, right, bottom),
    box("normal", LEFT, y(NORMAL_BPM[1]), right, y(NORMAL_BPM[0])),
    svg("path", { class: "minor", d: rules.minor }),
    svg("path", { class: "major", d: rules.major }),
    ...labels,
  ];
}

/** The index of the first value on the paper, and how many there are. */
function extent({ startS, endS }, rates) {
  const first = Math.ceil(startS / PERIOD_S);
  return [first, Math.min(rates.length, Math.floor(endS / PERIOD_S)) - first];
}

function pen(sheet, rates, heart) {
  const [first, count] = extent(sheet, rates);
  const x = (index) => sheet.x((first + index) * PERIOD_S);
  const y = (bpm) => clamp(sheet.y(bpm), TOP - OFF_PAPER_PX, sheet.bottom + OFF_PAPER_PX);
  const path = svg("path", {
    class: `pen ${heart}`,
    d: line(count, (i) => rates[first + i], x, y),
  });
  // Each line is named where it begins, so that colour is not needed to tell them apart.
  const shown = rates.slice(first, first + Math.max(0, count));
  const begins = shown.findIndex(Number.isFinite);
  if (begins < 0) return [path];
  const beside = shown.slice(begins, begins + 60 / sheet.pxPerS / PERIOD_S).filter(Number.isFinite);
  const place = {
    class: `name ${heart}`,
    x: Math.min(x(begins) + 4, sheet.right - 60),
    y: heart === "fetal" ? y(Math.max(...beside)) - 8 : y(Math.min(...beside)) + 17,
  };
  return [path, svg("text", place, heart)];
}

function gaps(sheet, rates) {
  const [first, count] = extent(sheet, rates);
  const marks = [];
  for (let index = first; index < first + count; index++) {
    if (rates[index] !== null) continue;
    const left = sheet.x(index * PERIOD_S);
    while (rates[index] === null && index < first + count) index++;
    const right = Math.max(sheet.x(index * PERIOD_S), left + 1);
    marks.push(box("gap", left, sheet.bottom + 2, right, sheet.bottom + GAP_LANE - 2));
  }
  return marks;
}

function eventBand({ x, right: edge, bottom }, event) {
  const [left, right] = [x(event.start_s), x(event.end_s)];
  const place = { x: Math.min((left + right) / 2, edge - 22), y: TOP - 10 };
  return svg(
    "g",
    { class: `event ${event.kind}` },
    box("band", left, TOP, right, bottom),
    svg("path", { d: `M${left} ${TOP}v-5H${right}v5` }),
    svg("text", place, `${eventMark(event)} ${eventSize(event)}`),
  );
}

function alertBar({ x, right: edge, bottom }, alert, lane) {
  const top = bottom + GAP_LANE + TIME_LANE + lane * ALERT_LANE;
  const [left, right] = [x(alert.start_s), x(alert.end_s)];
  const isNearEdge = left > edge - 170;
  const place = { x: isNearEdge ? right : left, "text-anchor": isNearEdge ? "end" : "start" };
  return svg(
    "g",
    { class: "alert" },
    box("span", left, top, Math.max(right, left + 2), top + 4),
    svg("text", { ...place, y: top + 16 }, `⚠ ${ALERTS[alert.kind][0]}`),
  );
}
