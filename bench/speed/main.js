// npm run bench -- [ROW…] [--rounds N]. The table goes to standard output, and each measurement to standard error.
import { dirname } from 'node:path';
import { startThrowawayServer } from '../../dist/platform/embedded-server/throwaway-server.js';
import { settingsFor } from '../../dist/testing/test-environment.js';
import { startChild } from '../child.js';
import { readCommandLine } from '../command-line.js';
import { describeMachine, formatSize, formatTime, markdownTable, median } from '../figures.js';
import { startPostgres } from '../postgres.js';
import { installPeer } from './install-peer.js';
import { CONTENDERS, ROWS } from './rows.js';

const { chosen, number: rounds } = readCommandLine(ROWS, {
  option: 'rounds',
  accepts: (count) => Number.isInteger(count) && count > 0,
  expected: 'a whole number above 0',
});
const needed = new Set(chosen.flatMap(({ contenders }) => contenders));
const machine = describeMachine();
if (needed.has('langgraph') || needed.has('postgres')) installPeer();

const postgres = needed.has('postgres') ? await startPostgres({ durable: true }) : undefined;
const server = await startThrowawayServer({ durable: true });
const children = {};
try {
  const ofPeers = {
    langgraph: { folder: dirname(server.databaseFile) },
    postgres: { url: postgres?.urlOf('postgres') },
  };
  for (const name of needed) {
    const settings = ofPeers[name] ?? settingsFor(server);
    children[name] = await startChild(new URL(`contenders/${name}.js`, import.meta.url), settings);
  }
  const lines = [];
  for (const row of chosen) lines.push(toCells(row, await measure(row)));
  const header = [
    'Work',
    'Perdure',
    'Hand-written',
    CONTENDERS.langgraph,
    CONTENDERS.postgres,
    'Perdure is',
    'Target',
    'Verdict',
  ];
  console.log(`${markdownTable(header, lines)}\n\n${machine}`);
} finally {
  await Promise.all(Object.values(children).map((child) => child.kill()));
  await server.stop();
  await postgres?.remove();
}

/** The contenders take turns, in an order that is reversed each round, so that none always follows another. */
async function measure(row) {
  const turns = [
    ...row.contenders.map((name) => [name, children[name], row.work]),
    ...Object.entries(row.more ?? {}).map(([name, [contender, work]]) => [name, children[contender], work]),
  ];
  const samples = Object.fromEntries(turns.map(([name]) => [name, []]));
  for (const name of row.contenders) await children[name].ask(row.warmUp);
  for (let round = 0; round < (rounds ?? row.rounds); round++) {
    for (const [name, child, work] of round % 2 === 0 ? turns : turns.toReversed()) {
      samples[name].push(await child.ask(work));
    }
  }
  const medians = {};
  for (const [name, all] of Object.entries(samples)) {
    medians[name] = Object.fromEntries(Object.keys(all[0]).map((key) => [key, median(all.map((one) => one[key]))]));
    const { events, history, bytes } = medians[name];
    const stored = events ? `; a run has ${events} events in ${history} bytes` : bytes ? `; ${bytes} bytes` : '';
    console.error(
      `${row.name}, ${CONTENDERS[name] ?? name}: ${all.map(({ ms }) => Math.round(ms)).join(' ')} ms${stored}`,
    );
  }
  return medians;
}

function toCells({ title, targets, showsBytes }, medians) {
  const figures = Object.keys(CONTENDERS).map((name) => {
    const { ms, bytes } = medians[name] ?? {};
    return ms === undefined ? '' : formatTime(ms) + (showsBytes ? `, ${formatSize(bytes)}` : '');
  });
  const verdicts = targets.map((target) => target(medians));
  const column = (cell) => verdicts.map(cell).filter(Boolean).join('; ');
  return [
    title,
    ...figures,
    column(({ measured }) => measured),
    column(({ aim }) => aim),
    column(({ aim, met }) => aim && (met ? 'met' : '**missed**')),
  ];
}
