import { truncate, wellFormed } from '../../base/text.ts';
import { isWireObject, tagOf, type Wire } from '../../base/values/wire.ts';
import type { Progress } from '../../core/machine/progress.ts';
import type { Task } from '../../core/machine/task.ts';
import { givenName } from '../../core/waits/journal.ts';
import { type QuestionWait, rolesOf, waitsOf } from '../../core/waits/wait.ts';

const MOST_SHOWN = 20;

interface Address {
  workflowId: string;
  namespace: string;
}

/** The run's current details, in Markdown: what it waits for, and the command that ends each wait. */
export function describeWaits(progress: Progress, address: Address, notes: readonly string[]): string {
  const open = waitsOf(progress, 'question');
  return [
    ...open.slice(0, MOST_SHOWN).flatMap((question) => describeQuestion(question, address)),
    ...(open.length > MOST_SHOWN
      ? [`…and ${open.length - MOST_SHOWN} more. The \`questions\` query lists them all.`]
      : []),
    ...waitsOf(progress, 'pause')
      .slice(0, MOST_SHOWN)
      .flatMap(({ runId, step, next }) => [
        `**Paused** before step ${step} (${plain(next.join(', ') || 'the end')}). To go on:`,
        signalCommand({ ...address, workflowId: runId }, 'continue'),
      ]),
    ...describeOthers(progress, address),
    ...notes.map(plain),
  ].join('\n\n');
}

function describeOthers(progress: Progress, address: Address): string[] {
  const until = (time: number | undefined): string => (time ? ` until ${new Date(time).toISOString()}` : '');
  const others = Object.values(progress.waits).filter(({ kind, name }) => name !== undefined && kind !== 'question');
  const lines = others.slice(0, MOST_SHOWN).flatMap((wait): string[] => {
    const name = plain(givenName(wait.name ?? ''));
    switch (wait.kind) {
      case 'sleep':
        return [`**Sleeping** (${name})${until(wait.deadline)}.`];
      case 'signal': {
        const key = wait.key === undefined ? '' : `, sent to this run or with the key ${plain(wait.key)},`;
        const refusal = wait.refusal === undefined ? '' : ` The latest was refused: ${plain(wait.refusal)}`;
        const command = signalCommand(address, wait.signals[0] ?? '', '…');
        return [`**Waiting for signal** ${name}${key}${until(wait.deadline)}.${refusal}\n\n${command}`];
      }
      case 'external':
        return [`**Waiting for ${wait.target}** ${name}.`];
      case 'child':
        return [`**Waiting for graph** ${name}.`];
      case 'question':
      case 'pause':
      case 'postponement':
        return [];
      default:
        return wait satisfies never;
    }
  });
  const more = others.length > MOST_SHOWN ? [`…and ${others.length - MOST_SHOWN} more waits.`] : [];
  const deadline = progress.deadline && !progress.ending ? [`**Deadline:** it has${until(progress.deadline)}.`] : [];
  return [...lines, ...more, ...deadline];
}

function describeQuestion(question: QuestionWait, address: Address): string[] {
  const { id, revision, prompt, deadline, refusal } = question;
  const roles = rolesOf(question);
  const options = Array.isArray(question.options) ? question.options.filter(isWireObject) : [];
  const value = options[0]?.id ?? exampleOf(question.schema);
  return [
    `**Question ${plain(id)}:** ${plain(typeof prompt === 'string' ? prompt : '(too long to show here)')}`,
    options
      .slice(0, MOST_SHOWN)
      .map((option) => `- ${plain(`${option.id}: ${option.label}`)}`)
      .join('\n'),
    roles === undefined ? '' : `Only for the roles: ${plain(roles.join(', '))}.`,
    deadline === undefined ? '' : `Open until ${new Date(deadline).toISOString()}.`,
    refusal === undefined ? '' : `The latest answer was refused: ${plain(refusal)}`,
    signalCommand(
      address,
      'answer',
      JSON.stringify({ questionId: id, revision, value, by: roles && { role: roles[0] } }),
    ),
  ].filter(Boolean);
}

function exampleOf(schema: Wire | undefined): Wire {
  if (!isWireObject(schema)) return '…';
  if (Array.isArray(schema.enum)) return schema.enum[0] ?? null;
  if (Array.isArray(schema.anyOf)) return exampleOf(schema.anyOf[0]);
  const examples: Record<string, Wire> = { boolean: true, number: 0, integer: 0, array: [], object: {} };
  return examples[String(schema.type)] ?? '…';
}

/** An indented block, which no text inside it can close. */
function signalCommand({ workflowId, namespace }: Address, name: string, input?: string): string {
  const words = ['--workflow-id', workflowId, ...(namespace === 'default' ? [] : ['--namespace', namespace])];
  const lines = [words, ['--name', name], ...(input ? [['--input', input]] : [])].map((line) =>
    line.map(shellWord).join(' '),
  );
  return ['temporal workflow signal', ...lines].join(' \\\n  ').replace(/^/gm, '    ');
}

function shellWord(word: string): string {
  return /^[\w./:@=-]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`;
}

/** Users' text as one line that Markdown leaves alone. */
export function plain(text: string): string {
  const line = wellFormed(truncate(text, 600));
  return line.replace(/\s+/g, ' ').replace(/[\\`*_[\]<>&~|#!]|:(?=\/\/)|^[-+]/g, '\\$&');
}

const MAX_VALUE = 30;
const MAX_FIELDS = 3;

/** What the timeline shows beside an activity's type: what the name lacks, such as `#3 page=3`. */
export function summaryOf({ send, input }: Task, action: string | undefined): string | undefined {
  const fields = isWireObject(input) && !tagOf(input) ? Object.entries(input) : [['', input] as const];
  const shown = fields.filter(([key, value]) => isShort(value) && key.length <= MAX_VALUE).slice(0, MAX_FIELDS);
  const words =
    send === undefined
      ? []
      : [`#${send + 1}`, ...shown.map(([key, value]) => plain(key ? `${key}=${value}` : `${value}`))];
  return [action, ...words].filter(Boolean).join(' ') || undefined;
}

function isShort(value: Wire | undefined): boolean {
  return typeof value === 'number' || (typeof value === 'string' && value.length <= MAX_VALUE);
}
