import { messageOf, type PerdureError } from '../../../base/errors/perdure-error.ts';
import { redactText } from '../../../base/errors/redact.ts';
import { startOf } from '../../../base/text.ts';
import type { Wire } from '../../../base/values/wire.ts';
import type { NodeContext } from '../../../graph/context/node-context.ts';
import { ctxFor } from '../../../graph/context/released-step.ts';
import type { Builder } from '../../../graph/generated-graph.ts';
import { isSuspension, type Middleware } from '../../../graph/nodes/middleware.ts';
import { command } from '../../../graph/nodes/results.ts';
import type { AgentContext, AgentState } from '../agent-options.ts';
import { toText } from '../messages/pairing.ts';
import { optionsOf, type Tool } from '../tools/tool.ts';
import { storableResult } from '../tools/tool-result.ts';
import { admit, checkResult, executeTool } from '../tools/tool-steps.ts';
import { addApproval } from './approval.ts';
import type { Blueprint } from './blueprint.ts';
import { untilDeadline } from './budget.ts';
import { answered, argumentsOf, dispatch, failed, type PendingCall, repairArguments } from './dispatch.ts';
import { allOrNothing, gather, handOn, recordUpdatesInSteps, withOwnState } from './own-state.ts';
import { NODES } from './state.ts';

const HAS_RUN = 'The tool ran, and what it did stands, but its result is withheld. ';

type Executed = { agentToolResult?: unknown; agentToolUpdates?: Wire[] };

// Each is reached by a send, and leads nowhere: the deferred `next` is waiting already.

/** Adds a node for each tool and sub-agent, and those for approval and repair. It gives the names that a call can go to. */
export function addToolNodes(builder: Builder, agent: Blueprint): string[] {
  const callables = [...agent.callables.values()];
  for (const callable of callables) {
    if (!callable.graph) addTool(builder, agent, callable.tool);
    else {
      builder.addNode(NODES.tool(callable.tool.name), callable.graph, {
        input: ({ input, allowance }: PendingCall, ctx: NodeContext) =>
          untilDeadline(agent.name, allowance.time, ctx, async () => callable.toInput(input, agent.name, allowance)),
        output: (result: unknown, call: PendingCall, ctx: NodeContext) => done(call, callable.fromResult(result), ctx),
        onError: { fallbacks: [], lastResort: backToModel },
      });
    }
  }

  const targets = callables.map(({ tool }) => NODES.tool(tool.name));
  const guarded = callables
    .filter(({ tool }) => optionsOf(tool).needsApproval)
    .map(({ tool }) => NODES.tool(tool.name));
  if (guarded.length > 0) addApproval(builder, agent, guarded);
  const afterRepair = guarded.length > 0 ? [...targets, NODES.approve] : targets;
  if (!agent.repair || targets.length === 0) return afterRepair;
  addRepair(builder, agent, afterRepair);
  return [...afterRepair, NODES.repair];
}

/**
 * The node proper takes the arguments and gives the bare result, with no call's id in either. So the tool's own middleware
 * sees only those, and its cache serves any call with the same arguments. The outer layer does the rest.
 */
function addTool(builder: Builder, agent: Blueprint, tool: Tool): void {
  const options = optionsOf(tool);
  const deadlines = new WeakMap<NodeContext, number | undefined>();
  const withHooks = async (
    call: PendingCall,
    ctx: AgentContext,
    run: (args: unknown) => Promise<unknown>,
  ): Promise<unknown> => {
    const through = async (depth: number, args: unknown): Promise<unknown> => {
      const hooks = agent.hooks[depth];
      const inward = (changed: unknown = args): Promise<unknown> => through(depth + 1, changed);
      if (hooks)
        return hooks.aroundTool
          ? hooks.aroundTool({ name: tool.name, input: args }, inward, ctxFor(hooks.aroundTool, ctx))
          : inward();
      await admit(options, args, ctx);
      return allOrNothing(agent, async () => checkResult(options, await run(args), ctx));
    };
    return storableResult(await through(0, await argumentsOf(call, options)));
  };
  const outer: Middleware = {
    onNode: ({ input, ctx: nodeCtx }, next) =>
      withOwnState(agent, nodeCtx, undefined, async (ctx) => {
        const call = input as PendingCall;
        deadlines.set(ctx, call.allowance.time);
        // A suspension goes past the hooks, which are left behind with the tool and so cannot take it for an error.
        const result = await new Promise((resolve, reject) => {
          const run = (args: unknown): Promise<unknown> =>
            next({ input: args }).then(
              (given) => {
                const { agentToolResult, agentToolUpdates } = given as Executed;
                handOn(agentToolUpdates);
                return agentToolResult;
              },
              (error: unknown) => (isSuspension(error) ? new Promise(() => reject(error)) : Promise.reject(error)),
            );
          withHooks(call, ctx, run).then(resolve, reject);
        });
        return done(call, result, ctx);
      }),
  };
  const execute = async (input: unknown, nodeCtx: AgentContext): Promise<Executed> => {
    // To check an answer, the node is run with no middleware. The tool must still get the arguments that it had.
    if (!deadlines.has(nodeCtx)) {
      await withOwnState(agent, nodeCtx, undefined, (ctx) =>
        withHooks(input as PendingCall, ctx, (args) => executeTool(options, args, ctx)),
      );
      return {};
    }
    // Only now has the `ctx` been lent its steps.
    recordUpdatesInSteps(agent, nodeCtx);
    const { value, updates } = await gather(agent, () =>
      untilDeadline(agent.name, deadlines.get(nodeCtx), nodeCtx, (ctx) => executeTool(options, input, ctx)),
    );
    return { agentToolResult: storableResult(value), ...(updates.length > 0 && { agentToolUpdates: updates }) };
  };
  builder.addNode(NODES.tool(tool.name), execute, {
    ...tool.scheduling,
    sendsSeeState: agent.state && true,
    middleware: [outer, tool.scheduling.middleware ?? []],
    onError: options.onError ?? { fallbacks: [], lastResort: backToModel },
  });
}

function addRepair(builder: Builder, agent: Blueprint, ends: string[]): void {
  builder.addNode(NODES.repair, agent.repair, {
    ends,
    sendsSeeState: agent.state && true,
    input({ name, input, allowance }: PendingCall) {
      const schema = toText(agent.callables.get(name)?.tool.spec().function.parameters);
      const content = `Mend this text into JSON that fits the schema. Give only the JSON.\nSchema: ${schema}\nText: ${input}`;
      return { agentAllowance: allowance, messages: [{ role: 'user', content }] };
    },
    output: ({ output, answer }: AgentState, call: PendingCall, nodeCtx: NodeContext) =>
      withOwnState(agent, nodeCtx, undefined, async (ctx) => {
        const mended = { ...call, input: repairArguments(output ?? answer ?? call.input) };
        const next = await dispatch(mended, [...agent.callables.values()], undefined, ctx);
        return 'goto' in next ? command(next) : { messages: [next.message] };
      }),
    onError: { fallbacks: [], lastResort: backToModel },
  });
}

function done(call: PendingCall, result: unknown, ctx: NodeContext): object {
  return { messages: [answered(call, result, ctx).message] };
}

/** The model is told what the code said, with its secrets hidden and without Perdure's own wrapping. */
function backToModel(call: PendingCall, ctx: NodeContext, error: PerdureError): object {
  const said = error.code === 'NODE_FAILED' && error.cause ? messageOf(error.cause) : error.message;
  // A model that took this for a call that did nothing would make it again.
  const ran = ['TOOL_INVALID_OUTPUT', 'INVALID_UPDATE'].includes(error.code) ? HAS_RUN : '';
  return { messages: [failed(call, ran + redactText(startOf(said, 4000)), ctx).message] };
}
