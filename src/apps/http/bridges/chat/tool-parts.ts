import { isDeepStrictEqual } from 'node:util';
import type { Question } from '../../../../graph/questions/question.ts';
import { NODES } from '../../../../kits/agents/loop/state.ts';
import type { Message, ToolCall } from '../../../../kits/agents/messages/message.ts';
import type { Chunk } from './live-text.ts';
import { outputOf, toPlain, type UiPart } from './ui-messages.ts';

/** One revision of a question. */
type Asked = Pick<Question, 'id' | 'revision'>;

interface Call {
  name: string;
  /** The arguments as the page has them. */
  input: unknown;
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
  restore(parts: readonly UiPart[], open: readonly Asked[]): void {
    for (const part of parts) {
      if (!part.type.startsWith('tool-') || String(part.state).startsWith('output-')) continue;
      const question = questionOf(this.#runId, part);
      const answered = part.state !== 'approval-requested' || !question || !isAmong(open, question);
      this.#calls.set(String(part.toolCallId), {
        name: part.type.slice('tool-'.length),
        input: part.input,
        questionId: question?.id,
        answered,
        held: true,
      });
    }
  }

  has(toolCallId: string): boolean {
    return this.#calls.has(toolCallId);
  }

  shows(toolCallId: string, input: unknown): boolean {
    return this.has(toolCallId) && isDeepStrictEqual(this.#calls.get(toolCallId)?.input, toPlain(input));
  }

  /** `providerExecuted` tells the page that the call is not for it to run. */
  *call({ id: toolCallId, name, input }: ToolCall): Generator<Chunk> {
    this.#calls.set(toolCallId, { name, input: toPlain(input) });
    yield { type: 'tool-input-available', toolCallId, toolName: name, input: toPlain(input), providerExecuted: true };
  }

  /**
   * An approval's id must be unique in its chat, so it is `<run>/<question>`, with `@<revision>` once that is above 1.
   * The page sends it back with the approval, which is how an answer names what the person saw.
   */
  *ask(toolCallId: string, { id, revision }: Asked): Generator<Chunk> {
    Object.assign(this.#calls.get(toolCallId) ?? {}, { questionId: id, answered: false });
    const approvalId = `${this.#runId}/${id}${revision > 1 ? `@${revision}` : ''}`;
    yield { type: 'tool-approval-request', toolCallId, approvalId };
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
export function questionOf(runId: string, { approval }: UiPart): Asked | undefined {
  const { id } = (approval ?? {}) as { id?: unknown };
  if (typeof id !== 'string' || !id.startsWith(`${runId}/`)) return undefined;
  const suffix = /@([1-9]\d{0,8})$/.exec(id);
  return { id: id.slice(runId.length + 1, suffix?.index), revision: Number(suffix?.[1] ?? 1) };
}

/** Whether a question is one of these, at the same revision. */
export function isAmong(questions: readonly Asked[], { id, revision }: Asked): boolean {
  return questions.some((question) => question.id === id && question.revision === revision);
}
