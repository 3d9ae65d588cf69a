import type { RunEvent } from '../../../client/internal.ts';
import { PacedProgress } from '../follow/paced-progress.ts';
import { valueToJson } from '../output/json.ts';
import { oneLine } from '../output/text.ts';

const INPUT_WIDTH = 200;
const HIDDEN: readonly RunEvent['type'][] = ['node-started', 'node-finished', 'step-finished', 'data', 'end'];

/** One turn's progress as a conversation: text, tool calls, waits and trouble, without the nodes behind them. */
export class ChatProgress extends PacedProgress {
  #text = '';

  override event(event: RunEvent): void {
    if (event.type === 'text') this.#text += event.text;
    if (event.type === 'retracted') this.#text = '';
    if (!HIDDEN.includes(event.type)) super.event(event);
    if (event.type !== 'data') return;
    const { type, name, input, status } = (event.data ?? {}) as Record<string, unknown>;
    if (type === 'tool-call') this.line(oneLine(`→ ${name} ${oneLine(valueToJson(input, 0), INPUT_WIDTH)}`));
    if (type === 'tool-result') this.line(oneLine(`${status === 'done' ? '✓' : '✗'} ${name} ${status}`));
  }

  /** Whether the person has seen this answer as it was streamed. */
  showed(answer: string): boolean {
    return this.#text.endsWith(answer);
  }
}
