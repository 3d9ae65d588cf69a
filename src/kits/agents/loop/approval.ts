import { isDeepStrictEqual } from 'node:util';
import { z } from 'zod';
import { PerdureError } from '../../../base/errors/perdure-error.ts';
import type { NodeContext, RunContext } from '../../../graph/context/node-context.ts';
import type { Builder } from '../../../graph/generated-graph.ts';
import type { AnswerContext } from '../../../graph/nodes/node-options.ts';
import { type Command, command, send } from '../../../graph/nodes/results.ts';
import { mayAnswer } from '../../../graph/questions/question.ts';
import { isJsonObject } from '../json.ts';
import { toText } from '../messages/pairing.ts';
import { optionsOf } from '../tools/tool.ts';
import { storableResult } from '../tools/tool-result.ts';
import type { Blueprint } from './blueprint.ts';
import { argumentsOf, failed, type PendingCall, withParsed } from './dispatch.ts';
import { NODES } from './state.ts';

/** Adds the node that asks a person about a call. It is reached by a send, and leads to one of `ends` or nowhere. */
export function addApproval(builder: Builder, agent: Blueprint, ends: string[]): void {
  async function toRun(call: PendingCall): Promise<unknown> {
    const callable = agent.callables.get(call.name);
    return callable ? argumentsOf(call, optionsOf(callable.tool)) : call.input;
  }

  async function rolesFor(call: PendingCall, ctx: NodeContext): Promise<readonly string[] | undefined> {
    const callable = agent.callables.get(call.name);
    const roles = callable && optionsOf(callable.tool).approvalRoles;
    return typeof roles === 'function' ? roles(await toRun(call), ctx) : roles;
  }

  /** Checks edited arguments anew, so that someone who may approve a small refund cannot turn it into a large one. */
  async function applyEdit(call: PendingCall, input: object, ctx: AnswerContext<RunContext>): Promise<object> {
    try {
      const parsed = await toRun({ ...call, input, parsed: undefined });
      const edited = withParsed({ ...call, input, edited: true }, parsed);
      if (!mayAnswer({ roles: await rolesFor(edited, ctx) }, ctx.by))
        return rejected(
          call,
          'This call was not run: a person changed its arguments to ones that their role may not approve.',
          ctx,
        );
      // A schema that turns dollars into cents would otherwise run an amount that nobody has seen.
      const asGiven = contains(asJson(parsed), asJson(input));
      return command({ goto: send(asGiven ? NODES.tool(call.name) : NODES.approve, edited) });
    } catch (error) {
      if (error instanceof PerdureError && error.code === 'TOOL_INVALID_INPUT')
        return rejected(call, error.message, ctx);
      throw error;
    }
  }

  builder.addHumanNode(NODES.approve, {
    ask: ({ name, edited }: PendingCall) =>
      `Allow the call to "${name}"${edited ? ', with the edited arguments as its schema reads them' : ''}?`,
    data: async (call: PendingCall) => ({ tool: call.name, callId: call.id, input: storableResult(await toRun(call)) }),
    roles: rolesFor,
    answer: z.union([z.boolean(), z.record(z.string(), z.unknown()).describe('The arguments to use')]),
    ends: [...ends, NODES.approve],
    // The timeout counts from the question, so the time budget has run out when it fires. The next step reports that.
    ...(agent.budget?.time !== undefined && {
      timeout: agent.budget.time,
      onTimeout: (call: PendingCall, ctx: NodeContext) => rejected(call, 'Nobody approved this call in time.', ctx),
    }),
    async apply(call: PendingCall, answer: unknown, ctx: AnswerContext<RunContext>): Promise<Command | object> {
      if (answer === true) return command({ goto: send(NODES.tool(call.name), call) });
      // An object such as { approved: false } must never pass for edited arguments.
      const { properties = {}, additionalProperties } =
        agent.callables.get(call.name)?.tool.spec().function.parameters ?? {};
      const isArgument = (key: string): boolean =>
        Object.hasOwn(properties as object, key) || isJsonObject(additionalProperties);
      if (isJsonObject(answer) && Object.keys(answer).every(isArgument)) return applyEdit(call, answer, ctx);
      const reason = `${answer === false ? 'A person rejected this call' : "This call was not run: a person's answer named what is no argument of the tool"}${ctx.comment ? `: ${ctx.comment}` : '.'}`;
      return rejected(call, reason, ctx);
    },
  });
}

function rejected(call: PendingCall, reason: string, ctx: NodeContext): object {
  return { messages: [failed(call, reason, ctx, 'rejected').message] };
}

function asJson(value: unknown): unknown {
  return JSON.parse(toText([storableResult(value)]))[0];
}

/** Whether parsing kept each value that a person gave. It may have added defaults, and dropped nulls. */
function contains(parsed: unknown, given: unknown): boolean {
  if (Array.isArray(parsed) && Array.isArray(given))
    return parsed.length === given.length && given.every((item, index) => contains(parsed[index], item));
  if (!isJsonObject(parsed) || !isJsonObject(given)) return isDeepStrictEqual(parsed ?? null, given);
  return Object.entries(given).every(([key, value]) => contains(parsed[key], value));
}
