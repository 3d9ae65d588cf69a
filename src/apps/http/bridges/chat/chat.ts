import { randomUUID } from 'node:crypto';
import { z } from 'zod';
import { PerdureError } from '../../../../base/errors/perdure-error.ts';
import { parse } from '../../../../base/parse.ts';
import { encode } from '../../../../base/values/encode.ts';
import {
  notFound,
  parseTurnId,
  type Run,
  type Thread,
  threadWorkflowId,
  type Untyped,
} from '../../../../client/internal.ts';
import { definitionOf, type Graph } from '../../../../graph/graph.ts';
import type { MessageInput } from '../../../../kits/agents/messages/message.ts';
import { checkInput, checkSettings } from '../../check-start.ts';
import { requireSameStart } from '../../idempotency.ts';
import { isChat } from '../../routes/graphs.ts';
import { answererOf } from '../../routes/questions.ts';
import { START } from '../../schemas/requests.ts';
import type { Scope } from '../../scope.ts';
import { unlessStuck } from '../../within.ts';
import { metadataSchema, type TurnToStream } from './stream-turn.ts';
import { questionOf } from './tool-parts.ts';
import {
  fromUiMessage,
  isFromPerson,
  messagesIn,
  replyId,
  toUiMessages,
  type UiMessage,
  uiMessageSchema,
} from './ui-messages.ts';

/** What `DefaultChatTransport` sends. A page may add keys of its own, which are not read. */
export const chatRequestSchema = z.object({
  id: z.string().describe("The thread's id."),
  messages: z.array(z.unknown()).min(1).describe('UI messages. Only the last is read.'),
  trigger: z.enum(['submit-message', 'regenerate-message']).optional(),
  ifBusy: z.enum(['queue', 'reject', 'interrupt']).default('interrupt'),
  context: START.context,
  resetStep: z
    .boolean()
    .optional()
    .describe('Whether the page knows the reset-step event, as version 7 of the SDK does.'),
});
type ChatRequest = z.output<typeof chatRequestSchema>;

/** A turn has its message's id. A retry adds this separator and a random suffix. */
const RETRY = '#';
const ID = z.string().regex(/^[\w.:-]{1,100}$/, 'expected up to 100 letters, digits, "_", ".", ":" and "-"');
const BLAME = { code: 'INVALID_INPUT', subject: 'The last message' } as const;
const TOO_LATE = ['QUESTION_NOT_OPEN', 'QUESTION_CHANGED'];
const responseSchema = z.object({ approved: z.boolean(), reason: z.string().optional() });

/** One caller's thread, as `useChat` sees it. The thread has the conversation, and a page's copy is never trusted. */
export class Chat {
  readonly #scope: Scope;
  readonly #graph: Graph;
  readonly #thread: Thread<Untyped>;

  static async open(scope: Scope, name: string, id: string): Promise<Chat> {
    const graph = scope.graph(name);
    if (isChat(definitionOf(graph))) return new Chat(scope, graph, await scope.thread(name, id));
    const way = 'Chat with an agent, or with a graph whose state has messages: messages().';
    throw new PerdureError('INVALID_INPUT', `Graph "${name}" holds no conversation. ${way}`);
  }

  private constructor(scope: Scope, graph: Graph, thread: Thread<Untyped>) {
    this.#scope = scope;
    this.#graph = graph;
    this.#thread = thread;
  }

  /** Acts on a request's last message: a person's, or a reply with approvals in it. */
  async take(request: ChatRequest): Promise<TurnToStream> {
    const last = await parse(uiMessageSchema, request.messages.at(-1), BLAME);
    if (last.role === 'assistant') return this.#approve(last);
    const id = await parse(ID, last.id, BLAME, ['id']);
    const message = fromUiMessage(last);
    const retry = request.trigger === 'regenerate-message';
    const underWay = await this.#checkRepeat(message, retry);
    return toStream(
      underWay ?? (await this.#send(message, retry ? id + RETRY + randomUUID().slice(-12) : id, request)),
    );
  }

  /** The turn under way, or else the one that the page last saw, which may have ended while the page was away. */
  async resume(lastSeen: string | undefined): Promise<TurnToStream | undefined> {
    const [underWay] = await this.#thread.openTurns();
    const turn = underWay ?? (lastSeen === undefined ? undefined : await this.#turn(lastSeen));
    return turn && toStream(turn);
  }

  /**
   * The conversation so far. A turn under way adds only the person's message, since its stream replays the reply. That
   * message names the turn in its metadata, as a reply does.
   */
  async messages(): Promise<UiMessage[]> {
    // In this order, so that a turn that ends in between is not missed.
    const [turn] = await this.#thread.openTurns();
    const past = messagesIn(await this.#thread.state());
    const known = new Set(past.map(({ id }) => id));
    const asked = messagesIn(await turn?.state()).filter((one) => isFromPerson(one) && !known.has(one.id));
    const unanswered = toUiMessages(asked).map((message) => ({ ...message, metadata: { runId: turn?.id } }));
    return [...toUiMessages(past), ...unanswered];
  }

  /** One of this thread's turns. Any other run is not found. */
  async #turn(runId: string): Promise<Run> {
    const { tenantId } = this.#scope.caller;
    const own = threadWorkflowId({ graph: this.#graph.name, id: this.#thread.id, tenantId });
    if (parseTurnId(runId)?.thread !== own) throw notFound(runId);
    return this.#scope.run(runId);
  }

  async #send(message: MessageInput, id: string, { context, ifBusy }: ChatRequest): Promise<Run> {
    const [scope, graph, thread] = [this.#scope, this.#graph, this.#thread];
    const exists = async (): Promise<boolean> =>
      (await scope.threadLog(graph.name, thread.id.slice(scope.threadPrefix.length))) !== undefined;
    const input = await checkInput(graph, encode({ messages: [message] }, BLAME.code), exists);
    const options = { ...(await checkSettings(scope, graph, { context })), id };
    const turn = await unlessStuck(thread.send(input as object, { ...options, ifBusy }));
    await requireSameStart(scope, turn.id, input, options).catch((error: unknown) => {
      if (!(error instanceof PerdureError && error.code === 'IDEMPOTENCY_CONFLICT')) throw error;
      throw new PerdureError(error.code, `Another message was sent with the id "${id}". Give each its own.`);
    });
    return turn;
  }

  /** Refuses a repeated message that was edited, or a retry of one that has an answer. It gives the message's open turn. */
  async #checkRepeat({ id, content }: MessageInput, retry: boolean): Promise<Run | undefined> {
    const underWay = (await this.#thread.openTurns()).find((turn) => messageOf(turn) === id);
    const past = messagesIn(await (underWay ?? this.#thread).state());
    const at = past.findIndex((one) => one.id === id);
    if (at < 0) return underWay;
    if (past[at]?.content !== content) throw keepsItsPast('edited');
    const [after, ending] = [past.slice(at + 1), past.at(-1)];
    if (retry && !underWay && (after.some(isFromPerson) || (ending?.role === 'assistant' && !ending.toolCalls)))
      throw keepsItsPast('answered a second time');
    return underWay;
  }

  async #approve({ id, metadata, parts }: UiMessage): Promise<TurnToStream> {
    const scope = this.#scope;
    const { data } = metadataSchema.safeParse(metadata);
    if (!data) {
      const wanted = "a person's, or a reply that waits for an approval, with its metadata";
      throw new PerdureError(BLAME.code, `The last message must be ${wanted}.`);
    }
    const run = await this.#turn(data.runId);
    // An approval of a question that has closed or changed is dropped. The stream then shows its outcome, or asks again.
    const open = new Set((await run.questions()).map((question) => question.id));
    const answers = parts.map(async (part) => {
      const question = questionOf(run.id, part);
      if (part.state !== 'approval-responded' || !question || !open.delete(question.id)) return;
      const { approved, reason: comment } = await parse(responseSchema, part.approval, BLAME, ['approval']);
      const by = await answererOf(scope, run, question.id);
      await run.answer(question.id, approved, { comment, by, revision: question.revision }).catch((error: unknown) => {
        if (!(error instanceof PerdureError && TOO_LATE.includes(error.code))) throw error;
      });
    });
    await Promise.all(answers);
    return { run, replyId: id, has: { parts, place: data.place } };
  }
}

function toStream(run: Run): TurnToStream {
  return { run, replyId: replyId(messageOf(run)) };
}

function messageOf(turn: Run): string {
  return parseTurnId(turn.id)?.message.split(RETRY)[0] ?? '';
}

function keepsItsPast(what: string): PerdureError {
  return new PerdureError(
    BLAME.code,
    `A thread keeps its past, so a message in it cannot be ${what}. Load its messages again, and send a new one.`,
  );
}
