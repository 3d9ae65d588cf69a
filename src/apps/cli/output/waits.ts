// How steps, waits and signals are put into words, for `status` and for a run that is followed.
import type { NodeReport, Report, SignalReport, StepReport, WaitReport } from '../../../graph/report.ts';
import type { CommonFlags } from '../options.ts';
import { commandLine } from './command-line.ts';
import { valueToJson } from './json.ts';
import { count, formatDuration, formatTime, indent, oneLine, table } from './text.ts';

/** The most rows of one list, tasks whose steps are listed, and commands. `--json` has them all. */
const MOST_ROWS = 12;
const MOST_TASKS = 5;
export const MOST_COMMANDS = 5;
const WIDTH = 60;

/** The names of the signals that a wait takes. */
export function signalsOf({ kind, name = '' }: WaitReport): string[] {
  return kind === 'signal' ? name.split(', ') : [];
}

/** Such as `signal paid (key A-17)`. */
export function describeWait(wait: WaitReport): string {
  const { kind, key, runId } = wait;
  const name = oneLine(wait.name ?? '', WIDTH);
  switch (kind) {
    case 'signal':
      return `signal ${signalsOf(wait).join(' or ')}${key === undefined ? '' : ` (key ${key})`}`;
    case 'sleep':
      return `the end of sleep ${name}`;
    case 'child':
      return `${name ? `graph ${name}` : 'its subgraph'} (run ${runId})`;
    case 'external':
      return `Temporal's ${name}`;
    case 'question':
      return `an answer to ${wait.id}`;
    case 'pause':
      return 'a resume';
    case 'postponement':
      return `a limit: ${name}`;
  }
}

/** A command for each signal that would end this wait. Where there is a key, only that tells one wait from another. */
export function signalCommands(flags: CommonFlags, { id, context }: Report, wait: WaitReport): string[] {
  const { key } = wait;
  return signalsOf(wait).map((name) =>
    key === undefined
      ? commandLine(flags, 'signal', [id, name, 'DATA'])
      : commandLine(flags, 'signal', [name, 'DATA'], { key, tenant: context.tenantId }),
  );
}

export function howToSignal(commands: readonly string[]): string {
  return `To send it, with JSON for DATA if it carries any:\n${indent(commands.join('\n'))}`;
}

/** Such as `2026-01-05 09:00:00, in 3.0 days`. */
export function formatDue(time: Date): string {
  const left = time.getTime() - Date.now();
  return `${formatTime(time)}, ${left > 0 ? `in ${formatDuration(left)}` : 'which has passed'}`;
}

/** What a run waits for, but for its questions and pauses, which have sections of their own. */
export function describeWaits(flags: CommonFlags, report: Report): string | undefined {
  const waits = report.waits.filter(({ kind, name }) => kind !== 'question' && name !== undefined);
  if (waits.length === 0) return undefined;
  const rows = waits.slice(0, MOST_ROWS).map((wait) => {
    const { node = '', since, until } = wait;
    return [node, describeWait(wait), formatTime(since), until ? formatDue(until) : ''];
  });
  const commands = [...new Set(waits.flatMap((wait) => signalCommands(flags, report, wait)))];
  return lines(
    table([['NODE', 'WAITS FOR', 'SINCE', 'UNTIL'], ...rows]),
    waits.length > rows.length && `… and ${count(waits.length - rows.length, 'more wait')}`,
    commands.length > 0 && howToSignal(commands.slice(0, MOST_COMMANDS)),
  );
}

/** A section for each task that has steps: those that have not completed first, and then the latest. */
export function describeSteps(nodes: readonly NodeReport[]): string[] {
  const tasks = nodes.filter(({ steps }) => steps?.length);
  const shown = mostTelling(tasks, MOST_TASKS, ({ status }) => status !== 'completed');
  const rest = tasks.length - shown.length;
  return [...shown.map(describeTask), ...(rest > 0 ? [`… and the steps of ${count(rest, 'more task')}`] : [])];
}

function describeTask({ node, send, step, steps = [] }: NodeReport): string {
  const shown = mostTelling(steps, MOST_ROWS, ({ status }) => status !== 'completed');
  const kinds = [...new Set(steps.map(({ kind }) => kind))];
  const counts = kinds.map((kind) => count(steps.filter((one) => one.kind === kind).length, kind)).join(', ');
  const cut = shown.length < steps.length ? `. Here are ${shown.length} of them` : '';
  const title = oneLine(`${send === undefined ? node : `${node}[${send}]`}, in step ${step}, has ${counts}${cut}:`);
  return `${title}\n${indent(table([['KIND', 'NAME', 'STATUS', 'TIME', 'VALUE'], ...shown.map(stepRow)]))}`;
}

function stepRow({ kind, name, status, startedAt, endedAt, value }: StepReport): string[] {
  const time = endedAt ? formatDuration(Math.max(0, endedAt.getTime() - startedAt.getTime())) : '';
  return [kind, oneLine(name, WIDTH), status, time, brief(value)];
}

/** The signals that no wait has used. Those that were taken are among their tasks' steps. */
export function describeSignals(signals: readonly SignalReport[]): string | undefined {
  const unused = signals.filter(({ status }) => status !== 'taken');
  if (unused.length === 0) return undefined;
  const rows = mostTelling(unused, MOST_ROWS, ({ status }) => status === 'refused').map(
    ({ name, status, id = '', receivedAt, data, reason = '' }) => [
      name,
      status,
      id,
      formatTime(receivedAt),
      brief(data),
      oneLine(reason, 200),
    ],
  );
  return lines(
    table([['SIGNAL', 'STATUS', 'ID', 'RECEIVED', 'DATA', 'REASON'], ...rows]),
    unused.length > rows.length && `… and ${count(unused.length - rows.length, 'more signal')} that no wait has used`,
  );
}

/** At most so many items, in their order: the latest of those that are urgent, and then the latest of the rest. */
function mostTelling<Item>(items: readonly Item[], most: number, isUrgent: (item: Item) => boolean): Item[] {
  const chosen = new Set([...items.filter((item) => !isUrgent(item)), ...items.filter(isUrgent)].slice(-most));
  return items.filter((item) => chosen.has(item));
}

function brief(value: unknown): string {
  return value === undefined ? '' : oneLine(valueToJson(value, 0), WIDTH);
}

function lines(...parts: (string | false)[]): string {
  return parts.filter(Boolean).join('\n');
}
