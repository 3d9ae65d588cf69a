import { z } from 'zod';
import { parse } from '../../../../base/parse.ts';
import type { Graph } from '../../../../graph/graph.ts';
import type { AgentState } from '../../../../kits/agents/agent-options.ts';
import { AGENT, outputOrAnswer, TASK, typedInputOf } from '../../../../kits/agents/loop/graph-tool.ts';
import { type JsonSchema, jsonSchemaOf } from '../../json-schema.ts';

export const GET_RUN = 'perdure_get_run';
export const CANCEL_RUN = 'perdure_cancel_run';
export const RUN_TOOLS: readonly string[] = [GET_RUN, CANCEL_RUN];

export interface GraphTool {
  graph: Graph;
  inputSchema: JsonSchema;
  /** The graph's input, still as JSON. */
  toInput(args: Record<string, unknown>): Promise<unknown>;
}

/** By the name of each one's tool, which is the graph's as far as providers of models allow. */
export function graphTools(graphs: Iterable<Graph>): Map<string, GraphTool> {
  const tools = new Map<string, GraphTool>();
  for (const graph of graphs) {
    const wanted = graph.name.replace(/[^\w-]/g, '_').slice(0, 64);
    let name = wanted;
    for (let count = 2; RUN_TOOLS.includes(name) || tools.has(name); count++) name = `${wanted.slice(0, 60)}_${count}`;
    tools.set(name, toolFor(graph));
  }
  return tools;
}

/** An agent takes a task or its typed input, and never its state: a model could write earlier replies and calls there. */
function toolFor(graph: Graph): GraphTool {
  const blame = { code: 'INVALID_INPUT', subject: 'The call' } as const;
  const schema = AGENT in graph ? typedInputOf(graph) : graph.inputSchema;
  if (!schema) {
    return {
      graph,
      inputSchema: jsonSchemaOf(TASK, 'input'),
      toInput: async (args) => ({
        messages: [{ role: 'user', content: (await parse(TASK.strict(), args, blame)).task }],
      }),
    };
  }
  const bare = jsonSchemaOf(schema, 'input');
  // An MCP tool takes only an object as its arguments, so any other input is wrapped in one.
  const wraps = bare.type !== 'object';
  return {
    graph,
    inputSchema: wraps ? jsonSchemaOf(z.strictObject({ input: schema }), 'input') : bare,
    async toInput(args) {
      const { input } = wraps ? await parse(z.strictObject({ input: z.unknown() }), args, blame) : { input: args };
      return AGENT in graph ? { input } : input;
    },
  };
}

export function resultFor(graph: Graph | undefined, result: unknown): unknown {
  return graph && AGENT in graph ? outputOrAnswer(result as AgentState) : result;
}
