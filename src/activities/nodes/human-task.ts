import { z } from 'zod';
import { messageOf, PerdureError } from '../../base/errors/perdure-error.ts';
import { describe, parse, refusal } from '../../base/parse.ts';
import { transformedIn } from '../../base/transforms.ts';
import { decode } from '../../base/values/decode.ts';
import { encode } from '../../base/values/encode.ts';
import type { Wire } from '../../base/values/wire.ts';
import type { Finished, Opened, Refused, Resolved } from '../../core/machine/entries.ts';
import { taskId } from '../../core/machine/task.ts';
import type { RequestFor } from '../../core/protocol/request.ts';
import { type QuestionWait, waitId } from '../../core/waits/wait.ts';
import { CHOICES } from '../../graph/checks.ts';
import type { HumanNode } from '../../graph/definition.ts';
import type { QuestionOption } from '../../graph/nodes/node-options.ts';
import { ROLES } from '../../graph/questions/question.ts';
import type { Draft, Job } from '../job.ts';
import { finish, finishWith, inputOf } from './node-task.ts';

export async function ask(job: Job<RequestFor<'ask'>, HumanNode>): Promise<Draft<Opened | Finished>> {
  const { node, request, ctx } = job;
  const input = await inputOf(job);
  const prompt = typeof node.ask === 'string' ? node.ask : await node.ask(input, ctx);
  if (prompt === undefined) return finish(job, {});

  const blame = { code: 'INVALID_UPDATE', subject: `The question from node "${node.name}"` } as const;
  if (typeof prompt !== 'string')
    throw refusal(blame, `"ask" must return text or undefined, and returned ${describe(prompt)}.`);
  const options = typeof node.options === 'function' ? node.options(input) : node.options;
  if (options && !CHOICES[0](options)) throw refusal(blame, `"options" must be ${CHOICES[1]}.`);
  if (options?.length === 0 && !node.answer) throw refusal(blame, 'it has no options, so no answer could be taken.');
  const roles = typeof node.roles === 'function' ? await node.roles(input, ctx) : node.roles;
  if (roles !== undefined && !ROLES[0](roles)) throw refusal(blame, `"roles" must give ${ROLES[1]}, or undefined.`);
  const data = await node.data?.(input, ctx);

  const askedAt = Date.now();
  const task = taskId({ ...request, node: node.name });
  const wait: QuestionWait = {
    kind: 'question',
    id: waitId(task, request.restarts),
    task,
    revision: 1,
    node: node.name,
    step: request.step,
    prompt,
    data: data === undefined ? undefined : encode(data, blame.code, ['data']),
    options: options && encode(options, blame.code, ['options']),
    schema: jsonSchemaOf(node, options, input),
    roles: roles && [...roles],
    since: askedAt,
    deadline: request.deadline === undefined ? undefined : askedAt + request.deadline,
  };
  return { kind: 'opened', wait };
}

/** A bad answer is no failure: the verdict is recorded, and the question stays open. */
export async function check({
  node,
  request,
}: Job<RequestFor<'check'>, HumanNode>): Promise<Draft<Resolved | Refused>> {
  const { questionId: id, token, value, comment, by } = request.answer;
  try {
    const schema = answerSchema(node, decode(request.input) as QuestionOption[] | undefined);
    await parse(schema, decode(value), { code: 'INVALID_ANSWER', subject: 'The answer' });
    return { kind: 'resolved', id, resolution: { kind: 'question', reply: { value, comment, by }, token } };
  } catch (error) {
    return {
      kind: 'refused',
      id,
      token,
      reason: messageOf(error),
      path: (error instanceof PerdureError && error.path) || '',
    };
  }
}

export async function apply(job: Job<RequestFor<'apply'>, HumanNode>): Promise<Draft<Finished>> {
  const { node, request, ctx } = job;
  const { value, comment, by, timedOut } = request.reply;
  const input = await inputOf(job);
  if (!timedOut) {
    const blame = { code: 'INVALID_ANSWER', subject: 'The answer' } as const;
    const answer = node.answer ? await parse(node.answer, decode(value), blame) : decode(value);
    const transformed = transformedIn(() => (node.answer ? [[node.answer, answer]] : []));
    return finishWith(job, await node.apply(input, answer, { ...ctx, comment, by }), transformed);
  }
  if (node.onTimeout) return finishWith(job, await node.onTimeout(input, ctx));
  throw new PerdureError(
    'ANSWER_TIMEOUT',
    `Nobody answered node "${node.name}" in time. resume() asks again; "onTimeout" would give it a default.`,
    { retryable: false },
  );
}

function answerSchema(node: HumanNode, options: readonly QuestionOption[] | undefined): z.ZodType {
  return node.answer ?? (options ? z.enum(options.map(({ id }) => id)) : z.string());
}

function jsonSchemaOf(node: HumanNode, options: readonly QuestionOption[] | undefined, input: unknown): Wire {
  const { $schema: _draft, ...rest } =
    node.form?.(input) ?? z.toJSONSchema(answerSchema(node, options), { io: 'input', unrepresentable: 'any' });
  return JSON.parse(JSON.stringify(rest));
}
