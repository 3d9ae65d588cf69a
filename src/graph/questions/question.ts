import { type Duration, toMilliseconds } from '../../base/duration.ts';
import { PerdureError } from '../../base/errors/perdure-error.ts';
import { quoteAll } from '../../base/errors/suggest.ts';
import { DURATION, OBJECT, type Rule } from '../../base/option-rules.ts';
import type { QuestionOption } from '../nodes/node-options.ts';

export interface Question {
  /** What `run.answer` takes. A subgraph's question has its task's id before it, as in `review-1/approve-2`. */
  id: string;
  node: string;
  prompt: string;
  /** What the person should look at. */
  data?: unknown;
  options?: QuestionOption[];
  /** The JSON Schema of the answer. */
  schema: Record<string, unknown>;
  /** Who may answer. Without it, anybody may. */
  roles?: string[];
  /** From 1. It goes up when an edit to the state changes the question. */
  revision: number;
  askedAt: Date;
  deadline?: Date;
  /** Why the latest answer was refused. */
  refusal?: string;
}

/** A question as `onQuestion` is told of it. */
export interface QuestionNotice extends Question {
  reason: 'opened' | 'revised' | 'reminder' | 'escalated';
  /** When that happened. */
  at: Date;
  /** Its page in the dashboard, or else its run's in Temporal's Web UI, if the worker knows either address. */
  url: string | undefined;
}

/** Lets more roles answer a question that has been open for a time, and fires `onQuestion` again. */
export interface Escalation {
  after: Duration;
  roles: readonly string[];
}

/** Who gave an answer, on the word of the code that sent it. */
export type Answerer = { userId?: string; role?: string };

export function mayAnswer({ roles }: { roles?: readonly string[] }, by: Answerer | undefined): boolean {
  return roles === undefined || (by?.role !== undefined && roles.includes(by.role));
}

/** The refusal of an answer that {@link mayAnswer} does not allow. */
export function wrongRole(
  { id, roles = [] }: { id: string; roles?: string[] },
  by: Answerer | undefined,
): PerdureError {
  const given = by?.role === undefined ? 'names no role in its "by"' : `is by the role "${by.role}"`;
  return new PerdureError('FORBIDDEN', `Question "${id}" is for ${quoteAll(roles)}, and this answer ${given}.`);
}

/** The refusal of an answer that was given to another revision of its question, if it was. */
export function outdated({ id, revision }: { id: string; revision: number }, named?: number): PerdureError | undefined {
  if (named === undefined || named === revision) return undefined;
  const message = `Question "${id}" is at revision ${revision}, and this answer is to revision ${named}. Read it again, and answer that.`;
  return new PerdureError('QUESTION_CHANGED', message);
}

const isName = (name: unknown): boolean => typeof name === 'string' && name.trim() !== '' && name.length <= 256;

export const ROLES: Rule = [
  (roles) => Array.isArray(roles) && roles.length >= 1 && roles.length <= 20 && roles.every(isName),
  'a list of 1 to 20 roles, each of at most 256 characters',
];

export const ESCALATION: Rule = [
  (value) => {
    const { after, roles, ...rest } = (OBJECT[0](value) ? value : {}) as Partial<Escalation>;
    return DURATION[0](after) && ROLES[0](roles) && Object.keys(rest).length === 0;
  },
  `{ after, roles }, with a duration and ${ROLES[1]}`,
];

/** Each reminder is a few events in history, and a message to somebody. */
export const REMINDER: Rule = [(value) => toMilliseconds(value) >= 100, 'a duration of 100 ms or more, such as "1d"'];

export const ANSWERER: Rule = [
  (by) =>
    OBJECT[0](by) &&
    Object.entries(by as object).every(
      ([key, name]) => ['userId', 'role'].includes(key) && (name === undefined || isName(name)),
    ),
  '{ userId, role }, each optional and of at most 256 characters',
];
