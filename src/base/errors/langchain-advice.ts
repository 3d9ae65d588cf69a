// What to tell somebody who is porting code from LangChain or LangGraph. Their objects are known by their fields, so that
// neither package is loaded.

const FROM = 'from "perdure/langchain"';

const LANGGRAPH_CLASSES = new Map<unknown, string>([
  [
    'Command',
    'In place of LangGraph\'s Command, return command({ update, goto }) from "perdure", and list the targets in the node\'s "ends". To resume a run, use run.answer().',
  ],
  ['Send', 'In place of LangGraph\'s Send, use send(node, input) from "perdure", in a router or in command({ goto }).'],
  ['Overwrite', 'In place of LangGraph\'s Overwrite, use overwrite(value) from "perdure".'],
]);

/** What `interrupt()` throws where no LangGraph run is around it: in plain code, and inside a LangChain tool or chain. */
const NO_RUN = /^(Called interrupt\(\) outside|No configurable found in config|No checkpointer set)/;

export const INTERRUPT_ADVICE =
  'LangGraph\'s interrupt() cannot pause a Perdure run. Use await ctx.ask(name, { prompt }), or for a tool, "needsApproval".';

/** If a value, or an item of a list, is one of their objects: a sentence to end an error with, after a space. Else ''. */
export function langChainAdvice(value: unknown): string {
  for (const item of Array.isArray(value) ? value : [value]) {
    const advice = adviceOn(item);
    if (advice) return ` ${advice}`;
  }
  return '';
}

function adviceOn(value: unknown): string | undefined {
  if (typeof value !== 'object' || value === null) return undefined;
  if ('lg_name' in value) return LANGGRAPH_CLASSES.get(value.lg_name);
  if (!('lc_namespace' in value)) return undefined;
  if ('_llmType' in value) return `Wrap a LangChain chat model in langchainModel(), ${FROM}.`;
  if ('schema' in value && 'invoke' in value) return `Wrap a LangChain tool in langchainTool(), ${FROM}.`;
  // `bindTools()` and `withConfig()` may give a wrapper around the model.
  if ('bound' in value) return adviceOn(value.bound);
  if (!('content' in value && 'type' in value)) return undefined;
  return value.type === 'remove'
    ? 'In place of LangChain\'s RemoveMessage, write remove(id) from "perdure".'
    : `Convert LangChain's messages with fromLangChainMessages(), ${FROM}.`;
}

export function isStrayInterrupt(thrown: unknown): boolean {
  // Other functions of LangGraph's complain of a missing checkpointer too.
  return thrown instanceof Error && NO_RUN.test(thrown.message) && /\binterrupt\b/.test(thrown.stack ?? '');
}
