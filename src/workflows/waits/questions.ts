import { CancellationScope, condition, getExternalWorkflowHandle, isCancellation, uuid4 } from '@temporalio/workflow';
import { PerdureError } from '../../base/errors/perdure-error.ts';
import { quoteAll } from '../../base/errors/suggest.ts';
import { bytesOf } from '../../base/values/size.ts';
import { isWireObject } from '../../base/values/wire.ts';
import type { Answered, Refused, StoredQuestion } from '../../core/machine/entries.ts';
import type { AnswerMessage } from '../../core/protocol/messages.ts';
import { ANSWER } from '../../core/protocol/names.ts';
import { ANSWERER, mayAnswer, wrongRole } from '../../graph/questions/question.ts';
import type { Run } from '../run.ts';
import { call } from '../tasks/call.ts';

const TEXT_FIELDS = ['questionId', 'comment', 'token'];
const MAX_COMMENT = 10_000;

/** Takes answers. A question is locked while one is checked, so exactly one answer, or its deadline, closes it. */
export class Questions {
  readonly #run: Run;
  readonly #locked = new Set<string>();

  constructor(run: Run) {
    this.#run = run;
  }

  /**
   * It changes nothing, so an update's validator can call it.
   *
   * @throws `INVALID_ANSWER`, `QUESTION_NOT_OPEN` or `FORBIDDEN`.
   */
  admit(message: AnswerMessage): void {
    const question = this.#find(message);
    if (!mayAnswer(question, message.by)) throw wrongRole(question, message.by);
  }

  #find(message: unknown): StoredQuestion {
    const { questionId } = checkShape(message);
    const open = this.#run.stopped ? [] : Object.values(this.#run.progress.questions);
    const found = questionId === undefined && open.length === 1 ? open[0] : open.find(({ id }) => id === questionId);
    if (found) return found;
    const list = open.length === 0 ? 'No question is open.' : `Open now: ${quoteAll(open.map(({ id }) => id))}.`;
    if (questionId === undefined && open.length > 1) {
      throw new PerdureError(
        'INVALID_ANSWER',
        `${open.length} questions are open, so "questionId" must name one. ${list}`,
      );
    }
    const which =
      questionId === undefined ? '' : `Question "${questionId}" is not open: it is closed, or was never asked. `;
    throw new PerdureError('QUESTION_NOT_OPEN', which + list);
  }

  /** @throws Why the answer was refused. */
  async answer(message: AnswerMessage): Promise<{ questionId: string }> {
    const questionId = this.#find(message).id;
    const answer = { ...message, questionId, token: message.token ?? uuid4() };
    this.#run.meter.count(10, bytesOf(message));
    try {
      const verdict = await this.#whileLocked(questionId, () => {
        const question = this.#find(answer);
        if (!mayAnswer(question, answer.by)) return this.#forbid(question, answer);
        return question.via ? this.#forward(question.via, answer) : this.#check(question, answer);
      });
      if (verdict?.kind === 'refused') throw new PerdureError('INVALID_ANSWER', verdict.reason, { path: verdict.path });
      if (verdict?.token === answer.token) return { questionId };
    } catch (error) {
      if (!isCancellation(error)) throw error;
    }
    throw new PerdureError('QUESTION_NOT_OPEN', `Question "${questionId}" closed before this answer was taken.`);
  }

  /** Closes a question whose deadline has passed, unless an answer that came in time is accepted first. */
  expire(id: string): Promise<void> {
    return this.#whileLocked(id, async () => {
      if (this.#run.progress.questions[id])
        await this.#run.note({ kind: 'answered', id, timedOut: true, at: Date.now() });
    });
  }

  async #whileLocked<T>(id: string, action: () => Promise<T>): Promise<T> {
    return this.#run.scope.run(async () => {
      while (this.#locked.has(id)) await condition(() => !this.#locked.has(id));
      this.#locked.add(id);
      try {
        return await action();
      } finally {
        this.#locked.delete(id);
      }
    });
  }

  /** A signal has no caller, so its refusal is recorded on the question. */
  async #forbid(question: StoredQuestion, { by, token }: AnswerMessage): Promise<never> {
    const { code, message: reason } = wrongRole(question, by);
    await this.#run.note({ kind: 'refused', id: question.id, token, reason, path: 'by.role', at: Date.now() });
    throw new PerdureError(code, reason, { path: 'by.role' });
  }

  async #check(question: StoredQuestion, answer: AnswerMessage & { questionId: string }): Promise<Answered | Refused> {
    const { taskQueue } = this.#run.progress.plan.nodes[question.node] ?? {};
    const verdict = await call<Answered | Refused>(this.#run, {
      node: question.node,
      request: { action: 'check', answer, input: question.options },
      policy: { taskQueue },
      local: taskQueue === undefined,
      summary: 'check the answer',
    });
    this.#run.record(verdict);
    return verdict;
  }

  /** Hands an answer to the subgraph that asked, and waits for its verdict to come back as news. */
  async #forward(
    task: string,
    answer: AnswerMessage & { questionId: string },
  ): Promise<Answered | Refused | undefined> {
    const run = this.#run;
    let verdict: Answered | Refused | undefined;
    const unlisten = run.listen((entry) => {
      if (entry.kind === 'answered' && entry.id === answer.questionId) verdict ??= entry;
      if (entry.kind === 'refused' && entry.token === answer.token) verdict ??= entry;
    });
    try {
      const child = getExternalWorkflowHandle(run.children.get(task) ?? '');
      const inner = { ...answer, questionId: answer.questionId.slice(task.length + 1) };
      // The signal fails only when the subgraph has closed, which the wait below sees too.
      await CancellationScope.nonCancellable(() => child.signal(ANSWER, inner)).catch(() => undefined);
      await condition(
        () => verdict !== undefined || !run.children.has(task) || !run.progress.questions[answer.questionId],
      );
      return verdict;
    } finally {
      unlisten();
    }
  }
}

function checkShape(message: unknown): AnswerMessage {
  const valid =
    isWireObject(message) &&
    'value' in message &&
    Object.entries(message).every(([key, field]) =>
      TEXT_FIELDS.includes(key)
        ? typeof field === 'string' && field.length <= MAX_COMMENT
        : key === 'value' || (key === 'by' && ANSWERER[0](field)),
    );
  if (valid) return message;
  throw new PerdureError(
    'INVALID_ANSWER',
    `An answer is {"questionId": "…", "value": …}, with an optional "comment" of at most ${MAX_COMMENT} characters, an optional "by": {"userId": "…", "role": "…"}, and no other key.`,
  );
}
