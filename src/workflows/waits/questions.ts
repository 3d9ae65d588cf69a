import { condition, isCancellation, uuid4 } from '@temporalio/workflow';
import { PerdureError } from '../../base/errors/perdure-error.ts';
import { quoteAll } from '../../base/errors/suggest.ts';
import { bytesOf } from '../../base/values/size.ts';
import { isWireObject } from '../../base/values/wire.ts';
import type { Refused, Resolved } from '../../core/machine/entries.ts';
import type { AnswerMessage } from '../../core/protocol/messages.ts';
import { ANSWER } from '../../core/protocol/names.ts';
import { journalView, taskFields } from '../../core/protocol/request.ts';
import { revisionInToken } from '../../core/released/format-1.ts';
import { findWait, type QuestionWait, rolesOf, waitsOf } from '../../core/waits/wait.ts';
import { ANSWERER, mayAnswer, outdated, wrongRole } from '../../graph/questions/question.ts';
import type { Run } from '../run.ts';
import { type Call, call } from '../tasks/call.ts';

type Answer = AnswerMessage & { questionId: string };

const TEXT_FIELDS = ['questionId', 'comment', 'token'];
const MAX_COMMENT = 10_000;

/** Takes answers. A question is locked while one is checked, so exactly one answer, or its deadline, closes it. */
export class Questions {
  readonly #run: Run;
  readonly #locked = new Set<string>();
  /** Set while an edit is applied, so that an answer is judged either before it or by the question that follows it. */
  held = false;

  constructor(run: Run) {
    this.#run = run;
  }

  /**
   * It changes nothing, so an update's validator can call it.
   *
   * @throws `INVALID_ANSWER`, `QUESTION_NOT_OPEN`, `QUESTION_CHANGED` or `FORBIDDEN`.
   */
  admit(message: AnswerMessage): void {
    const question = this.#find(message);
    const objection = objectionTo(question, message);
    if (objection) throw objection.error;
  }

  /** Whether an answer or a deadline is being seen to. */
  get busy(): boolean {
    return this.#locked.size > 0;
  }

  #find(message: unknown): QuestionWait {
    const { questionId } = checkShape(message);
    const open = this.#run.stopped ? [] : waitsOf(this.#run.progress, 'question');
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
      const judge = (): Promise<Resolved | Refused | undefined> => {
        const question = this.#find(answer);
        const objection = objectionTo(question, answer);
        if (objection) return this.#refuse(question, answer, objection);
        return question.via ? this.#forward(question.via, answer) : this.#check(question, answer);
      };
      const verdict = await this.#whileLocked(questionId, judge, () => this.held);
      if (verdict?.kind === 'refused') {
        throw new PerdureError(verdict.code ?? 'INVALID_ANSWER', verdict.reason, { path: verdict.path });
      }
      if (verdict?.resolution.kind === 'question' && verdict.resolution.token === answer.token) return { questionId };
    } catch (error) {
      if (!isCancellation(error)) throw error;
    }
    throw new PerdureError('QUESTION_NOT_OPEN', `Question "${questionId}" closed before this answer was taken.`);
  }

  /** Closes a question whose deadline has passed, unless an answer that came in time is accepted first. */
  expire(id: string): Promise<void> {
    return this.#whileLocked(id, async () => {
      const resolution = { kind: 'question', reply: { timedOut: true } } as const;
      if (this.#run.progress.waits[id]) await this.#run.note({ kind: 'resolved', id, resolution, at: Date.now() });
    });
  }

  async #whileLocked<T>(id: string, action: () => Promise<T>, isHeld = (): boolean => false): Promise<T> {
    const isFree = (): boolean => !this.#locked.has(id) && !isHeld();
    return this.#run.scope.run(async () => {
      while (!isFree()) await condition(isFree);
      this.#locked.add(id);
      try {
        return await action();
      } finally {
        this.#locked.delete(id);
      }
    });
  }

  /** A signal has no caller, so its refusal is recorded on the question. */
  async #refuse({ id }: QuestionWait, { token }: AnswerMessage, { error, path }: Objection): Promise<never> {
    const { code, message: reason } = error;
    const named = this.#run.isCurrent() ? code : undefined;
    await this.#run.note({ kind: 'refused', id, token, reason, path, code: named, at: Date.now() });
    throw new PerdureError(code, reason, { path });
  }

  /** Gives nothing if the question was withdrawn meanwhile. */
  async #check(question: QuestionWait, answer: Answer): Promise<Resolved | Refused | undefined> {
    const run = this.#run;
    const { node, name, task = '' } = question;
    const { taskQueue, timeout, sendsSeeState } = run.progress.plan.nodes[node] ?? {};
    const asker = run.machine.pendingTask(task);
    const work: Omit<Call, 'node'> =
      name !== undefined && asker
        ? {
            request: {
              action: 'checkAsked',
              answer,
              name,
              ...taskFields(run.progress, asker),
              journal: journalView(run.progress, task),
            },
            needsState: asker.send === undefined || sendsSeeState,
            policy: { taskQueue, timeout },
          }
        : {
            request: { action: 'check', answer, input: question.options },
            policy: { taskQueue },
            local: taskQueue === undefined,
          };
    const verdict = await call<Resolved | Refused>(run, { node, ...work, summary: 'check the answer' });
    const open = findWait(run.progress, 'question', question.id);
    run.record(verdict);
    return open && verdict;
  }

  /** Hands an answer to the subgraph that asked, and waits for its verdict to come back as news. */
  async #forward(via: string, answer: Answer): Promise<Resolved | Refused | undefined> {
    const run = this.#run;
    let verdict: Resolved | Refused | undefined;
    const unlisten = run.listen((entry) => {
      if (entry.kind === 'resolved' && entry.id === answer.questionId) verdict ??= entry;
      if (entry.kind === 'refused' && entry.token === answer.token) verdict ??= entry;
    });
    try {
      const inner = { ...answer, questionId: answer.questionId.slice(via.length + 1) };
      await run.children.signal(via, ANSWER, inner);
      await condition(
        () =>
          verdict !== undefined ||
          !run.children.running.has(via) ||
          !findWait(run.progress, 'question', answer.questionId),
      );
      return verdict;
    } finally {
      unlisten();
    }
  }
}

interface Objection {
  error: PerdureError;
  path: string;
}

function objectionTo(
  question: QuestionWait,
  { by, token, revision = revisionInToken(token) }: AnswerMessage,
): Objection | undefined {
  const open = { id: question.id, roles: rolesOf(question) };
  if (!mayAnswer(open, by)) return { error: wrongRole(open, by), path: 'by.role' };
  const error = outdated(question, revision);
  return error && { error, path: 'revision' };
}

function checkShape(message: unknown): AnswerMessage {
  const valid =
    isWireObject(message) &&
    'value' in message &&
    Object.entries(message).every(([key, field]) =>
      TEXT_FIELDS.includes(key)
        ? typeof field === 'string' && field.length <= MAX_COMMENT
        : key === 'value' ||
          (key === 'by' && ANSWERER[0](field)) ||
          (key === 'revision' && Number.isSafeInteger(field)),
    );
  if (valid) return message;
  throw new PerdureError(
    'INVALID_ANSWER',
    `An answer is {"questionId": "…", "value": …}, with an optional "comment" of at most ${MAX_COMMENT} characters, an optional "by": {"userId": "…", "role": "…"}, an optional "revision", and no other key.`,
  );
}
