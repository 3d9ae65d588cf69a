import { z } from 'zod';
import type { RunEvent } from '../../../../client/internal.ts';
import type { Question } from '../../../../graph/questions/question.ts';
import type { AgentEvent } from '../../../../kits/agents/agent-event.ts';
import { NODES } from '../../../../kits/agents/loop/state.ts';
import type { Message } from '../../../../kits/agents/messages/message.ts';
import { endsTask, taskIdsIn } from '../../../question-ids.ts';
import { questionSchema } from '../../schemas/questions.ts';
import { waitSchema } from '../../schemas/runs.ts';
import { type Chunk, LiveText } from './live-text.ts';
import { ToolParts } from './tool-parts.ts';
import { filePart, messagesIn, toPlain, type UiPart } from './ui-messages.ts';

const approvalSchema = z.object({ tool: z.string(), callId: z.string(), input: z.unknown() });

/** These events are skipped. The same facts are shown from the messages that a task wrote, which no retry retracts. */
const SHOWN_FROM_WRITES: readonly unknown[] = [
  'tool-call-delta',
  'tool-call',
  'tool-result',
  'finish',
] satisfies AgentEvent['type'][];

/** Turns the events of one turn into the chunks of one `UIMessage`. */
export class Reply {
  readonly #runId: string;
  readonly #mayAnswer: (question: Question) => boolean;
  readonly #live = new LiveText();
  readonly #tools: ToolParts;
  /** By id, the parts that show an open question or another wait as data. */
  readonly #open = new Map<string, { type: 'data-question' | 'data-wait'; data: object }>();
  /** The ids of the messages that were shown. A subgraph's are written once more, by its node in the parent. */
  readonly shown = new Set<string>();
  /** Text that a task streamed and did not write, which a later one may. */
  #unwritten = '';
  #stepOf?: string;
  readonly #resetStep: boolean;
  /** The ids of the parts in the latest step. */
  readonly #inStep = new Set<unknown>();

  constructor(runId: string, mayAnswer: (question: Question) => boolean, resetStep = false) {
    this.#resetStep = resetStep;
    this.#runId = runId;
    this.#mayAnswer = mayAnswer;
    this.#tools = new ToolParts(runId);
  }

  /** `useChat` sends approvals only once the stream has ended. */
  get waitsForReader(): boolean {
    return this.#tools.waitForReader && this.#live.tasks.length === 0;
  }

  /** Takes up where the reader's copy stands. */
  restore(parts: readonly UiPart[], shown: readonly string[], open: readonly Question[]): void {
    this.#tools.restore(parts, open);
    for (const id of shown) this.shown.add(id);
    for (const { type, id, data } of parts) {
      if (
        (type === 'data-question' || type === 'data-wait') &&
        (data as { status?: unknown } | null)?.status === 'open'
      )
        this.#open.set(String(id), { type, data: data as object });
    }
  }

  /** @param isOpen For a question: whether it is still open at this revision. In a replay it may not be. */
  *take(event: RunEvent, isOpen: boolean): Generator<Chunk> {
    for (const chunk of this.#chunksOf(event, isOpen)) {
      if (chunk.type === 'start-step' || chunk.type === 'reset-step') this.#inStep.clear();
      else if (!chunk.transient) this.#inStep.add(chunk.id);
      yield chunk;
    }
  }

  *#chunksOf(event: RunEvent, isOpen: boolean): Generator<Chunk> {
    if (endsTask(event)) {
      for (const id of this.#open.keys())
        if (taskIdsIn(id).includes(event.task)) yield* this.#close(id, { status: 'withdrawn' });
    }
    if (event.type === 'question') yield* this.#ask(event.question, isOpen);
    else if (event.type === 'answered') {
      this.#tools.answered(event.questionId);
      const closing = event.timedOut ? { status: 'timed-out' } : { status: 'answered', answer: toPlain(event.answer) };
      yield* this.#close(event.questionId, closing);
    } else if (event.type === 'question-withdrawn') {
      this.#tools.answered(event.questionId);
      yield* this.#close(event.questionId, { status: 'withdrawn' });
    } else if (event.type === 'reminder') {
      // An escalation has widened its roles.
      if (this.#open.has(event.question.id)) yield* this.#showQuestion(event.question);
    } else if (event.type === 'wait-started') {
      const { id, kind, name, since, until } = waitSchema.parse(event.wait);
      if (kind !== 'child') yield* this.#show('data-wait', id, { kind, name, since, until });
    } else if (event.type === 'wait-ended') yield* this.#close(event.waitId, { status: event.status });
    else if (event.type === 'end') {
      for (const task of this.#live.tasks) yield* this.#retract(task);
      for (const id of this.#open.keys()) yield* this.#close(id, { status: 'withdrawn' });
      yield* this.#tools.abandon();
    } else if (event.type === 'node-finished') yield* this.#finish(event);
    else if (event.type === 'retracted' || event.type === 'node-failed' || event.type === 'node-cancelled')
      yield* this.#retract(event.task);
    else if (event.type === 'text' && !isInsideTool(event)) yield* this.#stream(event.task, 'text', event.text);
    else if (event.type === 'data') {
      const { type, delta } = (event.data ?? {}) as { type?: unknown; delta?: unknown };
      if (type === 'reasoning' && typeof delta === 'string') {
        if (!isInsideTool(event)) yield* this.#stream(event.task, 'reasoning', delta);
      } else if (!SHOWN_FROM_WRITES.includes(type))
        yield { type: 'data-emitted', data: toPlain(event.data), transient: true };
    }
  }

  *#stream(task: string, kind: 'text' | 'reasoning', delta: string): Generator<Chunk> {
    if (!this.#tools.pending) yield* this.#step(task);
    yield* this.#live.add(task, kind, delta);
  }

  #retract(task: string): Generator<Chunk> {
    return this.#resetStep && this.#live.isAllOf(task, this.#inStep)
      ? this.#live.reset(task)
      : this.#live.retract(task);
  }

  /** The SDK looks for approvals in a message's last step, and waits for every call there. */
  *#step(owner: string): Generator<Chunk> {
    if (this.#stepOf !== owner) yield { type: 'start-step' };
    this.#stepOf = owner;
  }

  *#finish(event: RunEvent & { type: 'node-finished' }): Generator<Chunk> {
    const { task } = event;
    const fresh = messagesIn(event.writes).filter(({ id, role }) => role !== 'user' && !this.shown.has(id));
    const said = isInsideTool(event) ? [] : fresh.filter(({ role }) => role === 'assistant');
    const { text: streamed = '' } = this.#live.of(task);
    // A hook may have changed what the model wrote, and the conversation keeps only the outcome.
    const replaced = streamed !== '' && said.length > 0 && !said.some(({ content }) => streamed.includes(content));
    yield* replaced ? this.#retract(task) : this.#live.end(task);
    if (!replaced) this.#unwritten += streamed;

    for (const message of fresh) {
      if (said.includes(message)) yield* this.#say(task, message);
      if (message.role === 'tool') yield* this.#tools.result(scopeOf(task) + message.toolCallId, message);
    }
  }

  *#say(task: string, { id, content, media = [], toolCalls = [] }: Message): Generator<Chunk> {
    this.shown.add(id);
    if (this.#unwritten.includes(content)) this.#unwritten = this.#unwritten.replace(content, '');
    else {
      yield* this.#stream(task, 'text', content);
      yield* this.#live.end(task);
    }
    yield* media.map(filePart);
    if (toolCalls.length > 0 && !this.#tools.pending) yield* this.#step(task);
    for (const call of toolCalls) yield* this.#tools.call({ ...call, id: scopeOf(task) + call.id });
  }

  *#ask(question: Question, isOpen: boolean): Generator<Chunk> {
    const { data: approval } = approvalSchema.safeParse(question.node === NODES.approve && question.data);
    const scope = scopeOf(question.id);
    if (approval) this.#tools.hold(scope + approval.callId);
    if (!approval || !this.#mayAnswer(question)) yield* this.#showQuestion(question);
    else if (isOpen) {
      const id = scope + approval.callId;
      const shown = this.#tools.has(id);
      if (!shown) yield* this.#step(scope);
      // The page shows what the model wrote. The question is about what will run, which defaults or a revision may change.
      if (!this.#tools.shows(id, approval.input))
        yield* this.#tools.call({ id, name: approval.tool, input: approval.input });
      yield* this.#tools.ask(id, question);
    }
  }

  #showQuestion(question: Question): Generator<Chunk> {
    return this.#show('data-question', question.id, questionSchema.parse(question));
  }

  *#show(type: 'data-question' | 'data-wait', id: string, facts: object): Generator<Chunk> {
    const data = { ...facts, runId: this.#runId, status: 'open' };
    this.#open.set(id, { type, data });
    yield { type, id, data };
  }

  *#close(id: string, closing: object): Generator<Chunk> {
    const part = this.#open.get(id);
    this.#open.delete(id);
    if (part) yield { type: part.type, id, data: { ...part.data, ...closing } };
  }
}

/** What a tool or a sub-agent says on the way to its result is not said to the person. */
function isInsideTool({ path, node }: { path: string[]; node: string }): boolean {
  return [...path, node].some((name) => name.startsWith(NODES.tool('')));
}

/** The subgraph tasks that lead to a task or a question. */
function scopeOf(id: string): string {
  return id.slice(0, id.lastIndexOf('/') + 1);
}
