import type { TextStreamPart, ToolSet } from 'ai';
import type { NodeContext } from '../../../graph/context/node-context.ts';
import { emitEvent } from '../agent-event.ts';
import { BETWEEN_REMARKS } from '../messages/parts.ts';

/** Each datum costs some bytes of its own in history, so pieces smaller than this are joined first. */
const LEAST_DELTA = 24;
/** Each partial object holds all the ones before it. Growing by a share keeps their sum in line with the answer. */
const PARTIAL_GROWTH = 1.15;

/** Passes a model's stream on to the readers of the run. */
export class LiveParts {
  readonly #ctx: Pick<NodeContext, 'emit'>;
  readonly #parsePartial?: (text: string) => Promise<{ value: unknown }>;
  readonly #names = new Map<string, string>();
  #held = { id: '', delta: '' };
  #text = '';
  #parsedAt = 0;

  /** @param parsePartial Set when the text is to be JSON. */
  constructor(ctx: Pick<NodeContext, 'emit'>, parsePartial?: (text: string) => Promise<{ value: unknown }>) {
    this.#ctx = ctx;
    this.#parsePartial = parsePartial;
  }

  async pass(part: TextStreamPart<ToolSet>): Promise<void> {
    if (part.type === 'raw') return;
    if (part.type === 'tool-input-delta') return this.#hold(part.id, part.delta);
    if (part.type === 'reasoning-delta') return this.#hold('', part.text);
    this.#flush();
    if (part.type === 'tool-input-start') this.#names.set(part.id, part.toolName);
    if (part.type === 'tool-call')
      emitEvent(this.#ctx, { type: 'tool-call', id: part.toolCallId, name: part.toolName, input: part.input });
    if ((part.type === 'tool-result' || part.type === 'tool-error') && part.providerExecuted) {
      const status = part.type === 'tool-result' ? 'done' : 'failed';
      emitEvent(this.#ctx, { type: 'tool-result', id: part.toolCallId, name: part.toolName, status });
    }
    if (part.type !== 'text-delta') return;

    this.#ctx.emit(part.text);
    this.#text += part.text;
    if (!this.#parsePartial || this.#text.length < this.#parsedAt * PARTIAL_GROWTH + 8) return;
    this.#parsedAt = this.#text.length;
    const start = this.#text.search(/[{[]/);
    const { value } = start < 0 ? { value: undefined } : await this.#parsePartial(this.#text.slice(start));
    if (value !== undefined) emitEvent(this.#ctx, { type: 'partial-output', value });
  }

  /** Ends a remark of the model's, which is no part of its typed output. */
  endRemark(): void {
    this.#ctx.emit(BETWEEN_REMARKS);
    this.#text = '';
    this.#parsedAt = 0;
  }

  #hold(id: string, delta: string): void {
    if (id !== this.#held.id) this.#flush();
    this.#held = { id, delta: this.#held.delta + delta };
    if (this.#held.delta.length >= LEAST_DELTA) this.#flush();
  }

  #flush(): void {
    const { id, delta } = this.#held;
    this.#held = { id, delta: '' };
    if (delta)
      emitEvent(
        this.#ctx,
        id ? { type: 'tool-call-delta', id, name: this.#names.get(id) ?? '', delta } : { type: 'reasoning', delta },
      );
  }
}
