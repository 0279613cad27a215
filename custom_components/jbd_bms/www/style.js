// Every colour comes from the theme.

export const STYLE = `
:host {
  --text: var(--primary-text-color);
  --muted: var(--secondary-text-color);
  --surface: var(--card-background-color);
  --accent: var(--primary-color);
  --wash: color-mix(in srgb, var(--text) 5%, transparent);
  --rail: color-mix(in srgb, var(--text) 9%, transparent);
  --small: var(--ha-font-size-s, 12px);
  --normal: var(--ha-font-size-m, 14px);
  --large: var(--ha-font-size-l, 16px);
  --radius: min(var(--ha-card-border-radius, 12px), 12px);
  display: block;
  height: 100%;
}
ha-card { display: block; height: 100%; overflow: auto; container-type: inline-size; }
* { box-sizing: border-box; }
h2, h3, p, ul { margin: 0; padding: 0; }
b { font-weight: 500; }
ha-icon { flex: none; display: flex; width: var(--mdc-icon-size, 24px); height: var(--mdc-icon-size, 24px); }
button {
  padding: 0; border: 0; background: none; color: inherit; font: inherit; text-align: start;
  cursor: pointer; -webkit-tap-highlight-color: transparent;
}
button[aria-disabled="true"] { cursor: default; }
:focus-visible { outline: 2px solid var(--accent); outline-offset: 2px; }

.bad { --tone: var(--error-color); }
.warn { --tone: var(--warning-color); }
.info { --tone: var(--info-color); }
.high { --level: var(--state-sensor-battery-high-color, var(--success-color)); }
.medium { --level: var(--state-sensor-battery-medium-color, var(--warning-color)); }
.low { --level: var(--state-sensor-battery-low-color, var(--error-color)); }
/* As text, a pure warning colour has too little contrast. */
.bad, .warn, .info { --ink: color-mix(in srgb, var(--tone) 62%, var(--text)); }

.battery, .details { display: flex; flex-direction: column; gap: 16px; }
.battery { padding: 16px; color: var(--text); font-size: var(--normal); line-height: 1.4; font-variant-numeric: tabular-nums; }
.loading { height: 420px; }
.message { display: flex; align-items: center; gap: 12px; padding: 24px 16px; color: var(--muted); }
header, .heading { display: flex; align-items: baseline; justify-content: space-between; gap: 12px; }
header h2 { min-width: 0; font-size: var(--large); font-weight: 500; overflow-wrap: anywhere; }
.heading { margin-bottom: 8px; }
h3 { font-size: var(--normal); font-weight: 500; }
.aside { flex: none; display: flex; gap: 16px; color: var(--muted); font-size: var(--small); }

.summary { display: flex; flex-wrap: wrap; align-items: center; gap: 16px 24px; }
.hero { flex: 1 1 280px; display: flex; align-items: center; gap: 20px; min-width: 0; }
.ring { flex: none; display: grid; place-items: center; width: 104px; height: 104px; border-radius: 50%; }
.ring > * { grid-area: 1 / 1; }
.ring svg { width: 100%; transform: rotate(-90deg); fill: none; stroke-width: 9; }
.ring .rail { stroke: var(--rail); }
.ring .level { stroke: var(--level); stroke-linecap: round; transition: stroke-dasharray 0.6s; }
.ring span { font-size: 30px; line-height: 1; letter-spacing: -0.5px; }
.ring .long { font-size: 23px; }
.ring small { margin-inline: 1px; color: var(--muted); font-size: 14px; }
.flow { display: flex; flex-direction: column; align-items: flex-start; min-width: 0; }
.way { --mdc-icon-size: 18px; display: flex; align-items: center; gap: 2px; margin-inline-start: -3px; font-weight: 500; }
.way.charge ha-icon { color: var(--success-color); }
.way.discharge ha-icon { color: var(--accent); }
.power { border-radius: 4px; font-size: 30px; line-height: 1.25; letter-spacing: -0.5px; }
.standstill { font-size: 22px; line-height: 1.25; }
.time, .offline .hero { color: var(--muted); }

.figures { display: flex; flex-wrap: wrap; gap: 8px; }
.figure { flex: 1 1 0; min-width: max-content; padding: 8px 6px 8px 12px; border-radius: var(--radius); background: var(--wash); }
.figure > * { display: block; }
.figure span { color: var(--muted); font-size: var(--small); }
.figure.warn { background: color-mix(in srgb, var(--tone) 14%, transparent); color: var(--ink); }
.readings { flex: 1 1 320px; }
.readings b { font-size: var(--large); }
.temperatures .figure, .advice .figure { padding-block: 6px; }
.reason { margin-top: 8px; color: var(--muted); font-size: var(--small); overflow-wrap: anywhere; }
.temperatures:has(> :nth-child(5)) .figure { flex: 0 1 calc((100% - 16px) / 3); }

.notices { display: flex; flex-direction: column; gap: 8px; }
/* It stays in the page while empty, or a screen reader would miss the first notice. */
.battery > .notices:empty, .details > .notices:empty { margin-top: -16px; }
.switches + .notices { display: block; }
.switches + .notices > * { margin-top: 8px; }
.notice {
  --mdc-icon-size: 20px;
  display: flex; gap: 12px; padding: 10px 12px; border-radius: var(--radius);
  background: color-mix(in srgb, var(--tone) 13%, transparent);
}
.notice > ha-icon { color: var(--tone); }
.notice > div { flex: 1; min-width: 0; overflow-wrap: anywhere; }
.notice p { margin-top: 2px; font-size: var(--small); opacity: 0.8; }
.dismiss { align-self: flex-start; margin: -10px -12px; padding: 10px; border-radius: 50%; color: var(--muted); }

.cells { position: relative; }
.bars { --height: 72px; display: grid; grid-template-columns: repeat(var(--columns), minmax(0, 1fr)); gap: 8px 0; margin: 0 -2px 8px; }
.bars.rows { --height: 52px; }
.bars.few { --height: 64px; margin-inline: -4px; }
.cell {
  --bar: color-mix(in srgb, var(--accent) 42%, transparent);
  padding: 0 2px; border-radius: 6px; outline-offset: 0; color: var(--muted); font-size: 11px; text-align: center;
}
.few .cell { padding: 0 4px; }
.cell > span { display: block; }
.track { position: relative; height: var(--height); overflow: hidden; border-radius: 5px; background: var(--wash); }
.few .track { border-radius: 8px; }
.fill { position: absolute; inset: auto 0 0; background: var(--bar); transition: height 0.6s, background-color 0.3s; }
.sign { position: absolute; inset: auto 0 3px; font-size: var(--small); font-weight: 700; }
.number { margin: 3px -4px 0; }
.cell > .volts { display: none; margin-inline: -4px; color: var(--text); font-size: var(--normal); }
.few .cell > .volts { display: block; font-size: min(var(--normal), 23cqw / var(--columns)); }
.apart :where(.lowest, .highest) { --bar: var(--accent); --mark: var(--text-primary-color, #fff); color: var(--text); font-weight: 700; }
.cell .volts { font-weight: 400; }
.cell.weak { --mark: #000b; }
.cell.weak .fill, .key.weak i { background: repeating-linear-gradient(135deg, #fff6 0 2px, transparent 2px 6px) var(--warning-color); }
.cell.unknown .track, .cell.open .track { border: 1px dashed; background: none; }
.cell.open { color: var(--error-color); }
.cell.lowest .fill::before, .cell.highest .fill::before, .key.lowest i, .key.highest i {
  content: ""; width: 8px; height: 6px; clip-path: polygon(0 0, 100% 0, 50% 100%); background: var(--accent);
}
.cell.highest .fill::before, .key.highest i { rotate: 180deg; }
.cell .fill::before, .cell .fill::after { position: absolute; left: 50%; translate: -50%; }
.cell.lowest .fill::before, .cell.highest .fill::before { top: 4px; background: var(--mark, color-mix(in srgb, var(--accent) 70%, var(--text))); }
.cell.open .fill::before { display: none; }
.cell.balancing .fill::after, .key.balancing i {
  content: ""; bottom: 5px; width: 8px; height: 8px; border-radius: 50%; background: var(--success-color);
}
.cell.balancing .fill::after { box-shadow: 0 0 0 1.5px var(--surface); }
.key.weak i { width: 10px; height: 10px; border-radius: 2px; }
.cell > .tip {
  display: none; position: absolute; inset: 2px 0 auto auto; max-width: 80%; overflow: hidden;
  color: var(--text); font-size: var(--small); font-weight: 400; text-overflow: ellipsis; white-space: nowrap;
}
.bars:not(:hover) .cell:focus-visible > .tip { display: block; }
.cells:has(.cell:focus-visible) .aside { visibility: hidden; }
.legend { display: flex; flex-wrap: wrap; gap: 2px 16px; color: var(--muted); font-size: var(--small); }
.legend b { color: var(--text); }
.key { display: flex; align-items: center; gap: 6px; }
.key i { flex: none; }

.packs { margin: -4px -8px; list-style: none; }
.packs > li { border-radius: var(--radius); }
.packs > .open { margin-block: 4px; box-shadow: inset 0 0 0 1px var(--divider-color); }
.gone { padding: 12px 8px 12px 36px; color: var(--muted); font-style: italic; }
.pack {
  --mdc-icon-size: 20px;
  display: flex; align-items: center; gap: 12px; width: 100%; padding: 6px 8px; border-radius: inherit; outline-offset: -2px;
}
.pack ha-icon { margin-inline-start: -6px; color: var(--muted); transition: rotate 0.2s; }
.open > .pack ha-icon { rotate: 180deg; }
.gauge {
  flex: none; display: flex; align-items: flex-end; width: 16px; height: 30px; background: var(--rail);
  clip-path: path("M6 0h4a1 1 0 0 1 1 1v2h2a3 3 0 0 1 3 3v21a3 3 0 0 1-3 3H3a3 3 0 0 1-3-3V6a3 3 0 0 1 3-3h2V1a1 1 0 0 1 1-1z");
}
.gauge i { flex: 1; background: var(--level); }
.about { flex: 1; display: flex; flex-direction: column; min-width: 0; }
.about b { overflow: hidden; text-overflow: ellipsis; white-space: nowrap; }
.facts, .status { color: var(--muted); font-size: var(--small); }
.status { color: var(--ink); font-weight: 500; }
.soc { font-size: var(--large); }
.offline > .pack { color: var(--muted); }
.details { padding: 8px 12px 12px; }

.switches { display: grid; grid-template-columns: repeat(auto-fit, minmax(140px, 1fr)); gap: 8px; }
.switch {
  display: flex; align-items: center; gap: 8px; min-height: 56px; padding: 8px 12px;
  border-radius: var(--radius); box-shadow: inset 0 0 0 1px var(--divider-color);
}
.label { flex: 1; min-width: 0; overflow-wrap: anywhere; }
.label > * { display: block; }
.label span { color: var(--muted); font-size: var(--small); }
.toggle { flex: none; width: 40px; height: 24px; padding: 3px; border-radius: 12px; background: color-mix(in srgb, var(--text) 28%, transparent); }
.toggle::after { content: ""; display: block; width: 18px; height: 18px; border-radius: 50%; background: var(--text-primary-color, #fff); }
.toggle, .toggle::after { transition: margin 0.2s, background-color 0.2s; }
.on .toggle { background: var(--accent); }
.on .toggle::after { margin-inline-start: 16px; }
.pending .toggle { animation: pulse 0.7s infinite alternate; }
.pending .toggle::after { margin-inline-start: 8px; }
.switch.unavailable { color: var(--muted); }
.unavailable .toggle { visibility: hidden; width: 0; }
.undecided { grid-column: 1 / -1; flex-wrap: wrap; }
.undecided .label { flex-basis: 120px; }
.switches:has(.undecided) { grid-template-columns: 1fr; }
.choices { display: flex; gap: 8px; }
.choices button, dialog button { min-height: 40px; padding: 0 16px; border-radius: 20px; font-weight: 500; text-align: center; }
.choices button { padding: 0 12px; background: color-mix(in srgb, var(--accent) 14%, transparent); }
.pending .choices { opacity: 0.5; }
.action {
  --mdc-icon-size: 20px;
  grid-column: 1 / -1; display: flex; align-items: center; justify-content: center; gap: 8px; min-height: 40px; padding: 4px 12px;
  border-radius: var(--radius); background: color-mix(in srgb, var(--accent) 14%, transparent); font-weight: 500;
}
.action[aria-disabled="true"] { background: var(--wash); color: var(--muted); }
.switches:has(.action):not(:has(.undecided)) { grid-template-columns: repeat(auto-fit, minmax(max(140px, 40%), 1fr)); }
@keyframes pulse { to { opacity: 0.45; } }

dialog {
  width: min(400px, 100vw - 32px); max-width: none; padding: 0; border: 0; border-radius: var(--ha-dialog-border-radius, 24px);
  /* A theme's cards may be see-through, so the page's colour lies beneath. */
  background: linear-gradient(var(--surface), var(--surface)), var(--primary-background-color);
  color: var(--text); font-size: var(--normal); line-height: 1.5; box-shadow: 0 0 0 1px var(--divider-color), 0 8px 32px #0005;
}
dialog::backdrop { background: #0007; }
dialog > div { padding: 24px; }
dialog h2 { margin-bottom: 12px; font-size: var(--ha-font-size-xl, 20px); font-weight: 500; line-height: 1.3; overflow-wrap: anywhere; }
dialog footer { display: flex; flex-wrap: wrap; justify-content: flex-end; gap: 12px; margin-top: 24px; }
.safe { color: var(--ha-color-on-primary-normal, var(--accent)); }
.danger { background: var(--ha-color-fill-danger-loud-resting, var(--error-color)); color: #fff; }

@media (hover: hover) {
  .figure:not(.warn):hover, .cell:hover .track, .safe:hover { background: var(--rail); }
  .pack:hover, button.switch[aria-disabled="false"]:hover { background: var(--wash); }
  .cell:hover > .tip { display: block; }
  .cells:has(.cell:hover) .aside { visibility: hidden; }
}
@container (min-width: 720px) {
  .bars.rows { --height: 72px; grid-template-columns: none; grid-auto-flow: column; grid-auto-columns: minmax(0, 1fr); }
  .temperatures:has(> :nth-child(5)) .figure { flex: 1 1 0; }
}
@container (max-width: 320px) {
  .heading, .aside { gap: 6px; }
  .hero { gap: 14px; }
  .ring { width: 88px; height: 88px; }
  .ring span, .power { font-size: 24px; }
  .ring .long { font-size: 19px; }
  .figure { padding-inline: 8px 4px; }
  .readings b { font-size: var(--normal); }
  .many .cell { padding: 0 1px; font-size: 9px; }
}
@media (prefers-reduced-motion: reduce) { *, ::after { animation: none !important; transition: none !important; } }
@media (forced-colors: active) { .track, .toggle, .gauge, .key i { forced-color-adjust: none; } }
`;
