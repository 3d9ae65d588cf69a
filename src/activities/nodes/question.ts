// What a human node and `ctx.ask` have in common: how a question is stored, and how an answer to it is judged.
import { z } from 'zod';
import { toMilliseconds } from '../../base/duration.ts';
import { messageOf, PerdureError } from '../../base/errors/perdure-error.ts';
import { parse } from '../../base/parse.ts';
import { decode } from '../../base/values/decode.ts';
import { encode } from '../../base/values/encode.ts';
import type { Refused, Resolved } from '../../core/machine/entries.ts';
import type { AnswerMessage } from '../../core/protocol/messages.ts';
import type { QuestionWait } from '../../core/waits/wait.ts';
import type { AskOptions } from '../../graph/context/durable.ts';
import type { Draft, Job } from '../job.ts';
import { questionHooks } from '../run/notices.ts';

/** @param form The answer's JSON Schema, if it is not that of `answer`. */
export function questionFields(
  job: Job,
  asked: AskOptions<unknown>,
  since: number,
  form?: Record<string, unknown>,
): Omit<QuestionWait, 'kind' | 'id' | 'since'> {
  const { ctx } = job;
  const { prompt, data, options, roles, timeout, remind, escalate } = asked;
  const { $schema: _draft, ...schema } =
    form ?? z.toJSONSchema(answerSchema(asked), { io: 'input', unrepresentable: 'any' });
  return {
    revision: 1,
    node: ctx.node,
    step: ctx.stepNumber,
    prompt,
    data: data === undefined ? undefined : encode(data, 'INVALID_UPDATE', ['data']),
    options: options && encode(options, 'INVALID_UPDATE', ['options']),
    schema: JSON.parse(JSON.stringify(schema)),
    roles: roles && [...roles],
    deadline: timeout === undefined ? undefined : since + toMilliseconds(timeout),
    remind: remind === undefined ? undefined : toMilliseconds(remind),
    escalation: escalate && { after: toMilliseconds(escalate.after), roles: [...escalate.roles] },
    hooks: questionHooks(job),
  };
}

export function answerSchema({ answer, options }: Pick<AskOptions<unknown>, 'answer' | 'options'>): z.ZodType {
  return answer ?? (options ? z.enum(options.map(({ id }) => id)) : z.string());
}

/** A bad answer is no failure: the verdict is recorded, and the question stays open. */
export async function judge(
  { questionId: id, token, value, comment, by }: AnswerMessage & { questionId: string },
  schema: z.ZodType,
): Promise<Draft<Resolved | Refused>> {
  try {
    await parse(schema, decode(value), { code: 'INVALID_ANSWER', subject: 'The answer' });
    return { kind: 'resolved', id, resolution: { kind: 'question', reply: { value, comment, by }, token } };
  } catch (error) {
    const path = (error instanceof PerdureError && error.path) || '';
    return { kind: 'refused', id, token, reason: messageOf(error), path };
  }
}
