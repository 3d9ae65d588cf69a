import { NODES } from '../../../../kits/agents/loop/state.ts';
import type { Message, ToolCall } from '../../../../kits/agents/messages/message.ts';
import type { Chunk } from './live-text.ts';
import { outputOf, toPlain, type UiPart } from './ui-messages.ts';

interface Call {
  name: string;
  /** The question that was put to the reader about it. */
  questionId?: string;
  answered?: boolean;
  /** Its approval was given before, or is somebody else's to give. */
  held?: boolean;
}

/** The tool calls that a reply shows and that have no result yet. Those of a subgraph have its task before their ids. */
export class ToolParts {
  readonly #runId: string;
  readonly #calls = new Map<string, Call>();

  constructor(runId: string) {
    this.#runId = runId;
  }

  get pending(): boolean {
    return this.#calls.size > 0;
  }

  /** Whether nothing more will come of any call until the reader answers. */
  get waitForReader(): boolean {
    const calls = [...this.#calls.values()];
    const asked = calls.flatMap(({ questionId, answered }) => (answered ? [] : (questionId ?? [])));
    // An approved call runs in the step after its siblings' approvals, and a sub-agent waits with its own calls.
    const waits = ({ name, questionId, held }: Call): boolean =>
      held || questionId !== undefined || asked.some((id) => id.includes(`${NODES.tool(name)}-`));
    return asked.length > 0 && calls.every(waits);
  }

  /** Takes up where the reader's copy of the reply stands. */
  restore(parts: readonly UiPart[], open: ReadonlySet<string>): void {
    for (const part of parts) {
      if (!part.type.startsWith('tool-') || String(part.state).startsWith('output-')) continue;
      const questionId = questionOf(this.#runId, part);
      const answered = part.state !== 'approval-requested' || !open.has(questionId ?? '');
      this.#calls.set(String(part.toolCallId), {
        name: part.type.slice('tool-'.length),
        questionId,
        answered,
        held: true,
      });
    }
  }

  has(toolCallId: string): boolean {
    return this.#calls.has(toolCallId);
  }

  /** `providerExecuted` tells the page that the call is not for it to run. */
  *call({ id: toolCallId, name, input }: ToolCall): Generator<Chunk> {
    this.#calls.set(toolCallId, { name });
    yield { type: 'tool-input-available', toolCallId, toolName: name, input: toPlain(input), providerExecuted: true };
  }

  /** A question's id comes again in each turn, and an approval's must be the only one in its chat. */
  *ask(toolCallId: string, questionId: string): Generator<Chunk> {
    Object.assign(this.#calls.get(toolCallId) ?? {}, { questionId });
    yield { type: 'tool-approval-request', toolCallId, approvalId: `${this.#runId}/${questionId}` };
  }

  hold(toolCallId: string): void {
    Object.assign(this.#calls.get(toolCallId) ?? {}, { held: true });
  }

  answered(questionId: string): void {
    for (const call of this.#calls.values()) if (call.questionId === questionId) call.answered = true;
  }

  *result(toolCallId: string, result: Message): Generator<Chunk> {
    const call = this.#calls.get(toolCallId);
    if (!call) return;
    this.#calls.delete(toolCallId);
    if (!result.toolStatus) yield { type: 'tool-output-available', toolCallId, output: outputOf(result) };
    else if (result.toolStatus === 'rejected' && call.questionId) yield { type: 'tool-output-denied', toolCallId };
    else yield { type: 'tool-output-error', toolCallId, errorText: result.content };
  }

  *abandon(): Generator<Chunk> {
    for (const toolCallId of this.#calls.keys())
      yield { type: 'tool-output-error', toolCallId, errorText: 'The turn ended before this call gave a result.' };
    this.#calls.clear();
  }
}

/** The question behind a tool part's approval, if it is this run's. */
export function questionOf(runId: string, { approval }: UiPart): string | undefined {
  const { id } = (approval ?? {}) as { id?: unknown };
  return typeof id === 'string' && id.startsWith(`${runId}/`) ? id.slice(runId.length + 1) : undefined;
}
