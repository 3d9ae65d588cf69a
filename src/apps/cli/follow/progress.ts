import { causesOf } from '../../../base/errors/error-data.ts';
import type { RunEvent, TaskLabel } from '../../../client/internal.ts';
import { refusedBefore } from '../../../core/waits/journal.ts';
import type { StepReport } from '../../../graph/report.ts';
import { valueToJson } from '../output/json.ts';
import { formatTime, harmless, oneLine } from '../output/text.ts';
import { describeWait } from '../output/waits.ts';

const VALUE_WIDTH = 100;

const WAIT_ENDINGS: Record<StepReport['status'], string> = {
  waiting: 'waits on',
  completed: 'goes on',
  'timed-out': 'goes on, since its wait timed out',
  failed: 'goes on, since the graph that it called failed',
  refused: 'refuses what it was sent',
  withdrawn: 'gives up a wait',
};

/** Shows events as lines, and streamed text as it comes, with a `│` before it so that it cannot be taken for an event. */
export class Progress {
  readonly #write: (text: string) => void;
  /** The task whose text the last line holds, and whether that line is unfinished. */
  #streaming?: string;
  #midLine = false;
  #held?: (() => void)[];

  constructor(write: (text: string) => void) {
    this.#write = write;
  }

  event(event: RunEvent): void {
    if (event.type === 'text') this.#whenFree(() => this.#stream(event));
    else this.line(oneLine(describe(event)));
  }

  line(text: string): void {
    this.#whenFree(() => {
      this.#endStream();
      this.#write(`${harmless(text)}\n`);
    });
  }

  /** Keeps all output back for as long as a prompt has the terminal. */
  async holding<T>(prompt: () => Promise<T>): Promise<T> {
    this.#endStream();
    const held: (() => void)[] = [];
    this.#held = held;
    try {
      return await prompt();
    } finally {
      this.#held = undefined;
      for (const output of held) output();
    }
  }

  #whenFree(output: () => void): void {
    if (this.#held) this.#held.push(output);
    else output();
  }

  #stream(event: RunEvent & { type: 'text' }): void {
    if (this.#streaming !== event.task) {
      this.#endStream();
      this.#write(`… ${oneLine(labelOf(event))}\n`);
      this.#streaming = event.task;
    }
    for (const piece of harmless(event.text).match(/[^\n]*\n|[^\n]+/g) ?? []) {
      this.#write(this.#midLine ? piece : `  │ ${piece}`);
      this.#midLine = !piece.endsWith('\n');
    }
  }

  #endStream(): void {
    if (this.#midLine) this.#write('\n');
    this.#midLine = false;
    this.#streaming = undefined;
  }
}

function labelOf({ path, node, send }: TaskLabel & { path: string[] }): string {
  return [...path, send === undefined ? node : `${node}[${send}]`].join('/');
}

function withCauses(error: Error): string {
  return [error.message, ...causesOf(error)].join(': ');
}

function brief(value: unknown): string {
  return oneLine(valueToJson(value, 0), VALUE_WIDTH);
}

function describe(event: Exclude<RunEvent, { type: 'text' }>): string {
  switch (event.type) {
    case 'node-started':
      return `▸ ${labelOf(event)}`;
    case 'node-retried':
      return `↻ ${labelOf(event)}, attempt ${event.attempt}${event.error ? `. ${withCauses(event.error)}` : ''}`;
    case 'step-finished':
      return `· ${labelOf(event)} did ${oneLine(event.name, VALUE_WIDTH)}${event.value === undefined ? '' : ` ${brief(event.value)}`}`;
    case 'wait-started': {
      const { id, until } = event.wait;
      const verb = refusedBefore(id) ? 'has refused that signal, and waits on for' : 'waits for';
      return `‖ ${labelOf(event)} ${verb} ${describeWait(event.wait)}${until ? `, until ${formatTime(until)}` : ''}`;
    }
    case 'wait-ended':
      return `▸ ${labelOf(event)} ${WAIT_ENDINGS[event.status]}${event.value === undefined ? '' : ` ${brief(event.value)}`}`;
    case 'question-withdrawn':
      return `! ${event.questionId} was withdrawn`;
    case 'reminder':
      return `? ${event.question.id} is still open`;
    case 'data':
      return `… ${labelOf(event)} ${brief(event.data)}`;
    case 'retracted':
      return `↶ ${labelOf(event)} takes back what it streamed`;
    case 'node-finished':
      return `✓ ${labelOf(event)}${Object.keys(event.writes).length > 0 ? ` ${brief(event.writes)}` : ''}`;
    case 'node-failed':
      return `✗ ${labelOf(event)} failed with ${event.error.code}`;
    case 'node-cancelled':
      return `✗ ${labelOf(event)} was cancelled`;
    case 'question':
      return `? ${event.question.id} asked: ${oneLine(event.question.prompt, VALUE_WIDTH)}`;
    case 'answered':
      if (event.timedOut) return `! ${event.questionId} timed out`;
      return `= ${event.questionId} answered ${brief(event.answer)}${event.comment ? ` (${event.comment})` : ''}`;
    case 'paused':
      return `‖ paused before ${[...new Set(event.next)].map((node) => [...event.path, node].join('/')).join(', ') || 'the end'}`;
    case 'continued':
      return '▸ resumed';
    case 'edited':
      return `✎ edited ${event.changed.join(', ') || 'nothing'}`;
    case 'compensated':
      return event.error
        ? `✗ could not undo ${event.activity}. ${withCauses(event.error)}`
        : `↶ undid ${event.activity}`;
    case 'history-expired':
      return '! retention has taken the earlier events';
    case 'end':
      return event.outcome.ok ? '✓ completed' : `✗ ${event.outcome.status}`;
  }
}
