// Anthropic's Messages API, as a model with preserved thinking serves it. A title in quotes is a page of
// platform.claude.com/docs. "Reported" marks a rule that is known only from the error, as users of the API quote it.
import { digest, hasRootUnion, isImage, type Line, type Protocol, pieces, written } from './protocol.ts';

const blocksOf = (content) => (typeof content === 'string' ? [{ type: 'text', text: content }] : (content ?? []));
const isThinking = ({ type }) => type === 'thinking';
const flatten = (messages) =>
  messages.flatMap(({ role, content }) => blocksOf(content).map((block) => ({ role, ...block })));

/** A thinking block is bound to the system prompt, the tools, all that was said before it, and the thinking just before it. */
function sign({ system, tools }, before, thinking: string): string {
  const said = before
    .filter((block) => !isThinking(block))
    .map(({ role, type, text, name, input, content, source }) => [role, type, text, name, input, content, source]);
  return [digest(thinking), digest([system, tools, said]), digest(before.findLast(isThinking)?.signature)].join('.');
}

function thinkingRefusal(body): string | undefined {
  const blocks = flatten(body.messages);
  for (const [index, block] of blocks.entries()) {
    if (!isThinking(block)) continue;
    const before = blocks.slice(0, index);
    const [text, prefix, previous] = sign(body, before, block.thinking).split('.');
    const given = block.signature.split('.');
    // "Claude API errors": thinking blocks must come back unchanged.
    if (given[0] !== text) return 'Invalid `signature` in `thinking` block';
    // "Prefix checks on thinking blocks". The oldest may be left out, but none between two others.
    const bound = given[1] === prefix && (given[2] === previous || !before.some(isThinking));
    if (!bound && body.thinking?.block_binding?.prefix_mismatch_behavior !== 'drop_block')
      return 'Invalid `signature` in `thinking` block. The block is bound to a different conversation.';
  }
}

function blockRefusal(block): string | undefined {
  // Reported.
  if (block.type === 'text' && !block.text.trim()) return 'text content blocks must contain non-whitespace text';
  // The pattern is in the API reference of a tool use block.
  if (block.type === 'tool_use' && !/^[\w-]+$/.test(block.id))
    return "tool_use.id: String should match pattern '^[a-zA-Z0-9_-]+$'";
  if (block.type === 'image' && block.source.data && !isImage(block.source.media_type, block.source.data))
    return 'Could not process image';
  if (block.type !== 'tool_result') return undefined;
  // Reported.
  if (block.is_error && !block.content?.length) return 'tool_result: content cannot be empty if `is_error` is true';
  return Array.isArray(block.content) ? block.content.map(blockRefusal).find(Boolean) : undefined;
}

/** Each call has its result at the start of the next message, and each result its call in the last: "Handle tool calls". */
function pairingRefusal(messages): string | undefined {
  for (let index = 0; index <= messages.length; index++) {
    const calls = blocksOf(messages[index - 1]?.content).filter(({ type }) => type === 'tool_use');
    const blocks = blocksOf(messages[index]?.content);
    const answered = blocks.slice(0, calls.length).map((block) => block.tool_use_id);
    if (calls.some(({ id }) => !answered.includes(id)))
      return '`tool_use` ids were found without `tool_result` blocks immediately after';
    if (blocks.slice(calls.length).some(({ type }) => type === 'tool_result'))
      return 'unexpected `tool_use_id` found in `tool_result` blocks';
  }
}

function countUnions(schema): number {
  if (typeof schema !== 'object' || !schema) return 0;
  const own = Object.values<{ anyOf?; type? }>(schema.properties ?? {}).filter(
    (field) => field.anyOf || Array.isArray(field.type),
  );
  return own.length + Object.values(schema).reduce((sum: number, child) => sum + countUnions(child), 0);
}

function refusal(body): string | undefined {
  const { messages, system, tools = [], output_config } = body;
  const blocks = flatten(messages);
  const ids = blocks.flatMap(({ type, id }) => (type === 'tool_use' ? [id] : []));
  // "Claude API errors", under prefill. A turn that a server tool paused goes back as it is: "Server tools".
  if (messages.at(-1)?.role !== 'user' && !/^server_tool_use$|_tool_result$/.test(blocks.at(-1)?.type))
    return 'This model does not support assistant message prefill. The conversation must end with a user message.';
  // Reported, all three.
  if (messages.some(({ content }) => content.length === 0)) return 'all messages must have non-empty content';
  if (new Set(ids).size < ids.length) return '`tool_use` ids must be unique';
  if (tools.some(({ input_schema }) => input_schema && hasRootUnion(input_schema)))
    return 'input_schema does not support oneOf, allOf, or anyOf at the top level';
  // "Structured outputs", under the limits on a schema's complexity.
  if (countUnions(output_config?.format?.schema) > 16)
    return 'Schemas contains too many parameters with union types (limit: 16)';
  return (
    [...blocksOf(system), ...blocks].map(blockRefusal).find(Boolean) ??
    pairingRefusal(messages) ??
    thinkingRefusal(body)
  );
}

function textOf(block): string {
  if (block.type === 'tool_result') return blocksOf(block.content).map(textOf).join(' ');
  return block.text ?? (block.source ? `<${block.source.media_type ?? 'url'}>` : block.name ? `[${block.name}]` : '');
}

function linesOf({ role, content }): Line[] {
  const results = blocksOf(content).filter(({ type }) => type === 'tool_result');
  const rest = blocksOf(content).slice(results.length);
  return [
    ...results.map((block) => ({ role: 'tool', text: textOf(block) })),
    ...(rest.length > 0 ? [{ role, text: rest.map(textOf).filter(Boolean).join(' ') }] : []),
  ];
}

function parsed(json: string): unknown {
  try {
    return JSON.parse(json);
  } catch {
    return json;
  }
}

const events: Protocol['events'] = ({ parts, finish, usage }, body, id) => {
  const said = flatten(body.messages);
  const stream = [];
  let index = 0;
  const add = (start, whole, deltas = []) => {
    said.push({ role: 'assistant', ...start, ...whole });
    stream.push(
      { type: 'content_block_start', index, content_block: start },
      ...deltas.map((delta) => ({ type: 'content_block_delta', index, delta })),
      { type: 'content_block_stop', index: index++ },
    );
  };
  const addCall = (type: string, callId: string, name: string, json: string) =>
    add(
      { type, id: callId, name, input: {} },
      { input: parsed(json) },
      pieces(json).map((partial_json) => ({ type: 'input_json_delta', partial_json })),
    );
  for (const part of parts) {
    if ('text' in part) {
      const deltas = pieces(part.text).map((text) => ({ type: 'text_delta', text }));
      add({ type: 'text', text: '' }, { text: part.text }, deltas);
    } else if ('thinking' in part) {
      const signature = sign(body, said, part.thinking);
      const deltas = pieces(part.thinking).map((thinking) => ({ type: 'thinking_delta', thinking }));
      add({ type: 'thinking', thinking: '' }, { signature }, [...deltas, { type: 'signature_delta', signature }]);
    } else if ('call' in part) addCall('tool_use', part.id ?? `toolu_${id}_${index}`, part.call, written(part.input));
    else {
      const tool_use_id = `srvtoolu_${id}_${index}`;
      const found = { url: 'https://example.com/', title: 'Found', page_age: null, encrypted_content: 'sealed' };
      addCall('server_tool_use', tool_use_id, 'web_search', written({ query: part.search }));
      add({ type: 'web_search_tool_result', tool_use_id, content: [{ ...found, type: 'web_search_result' }] }, {});
    }
  }
  const { input, output, cacheRead = 0, cacheWrite = 0, reasoning } = usage;
  const read = {
    input_tokens: input - cacheRead - cacheWrite,
    cache_read_input_tokens: cacheRead,
    cache_creation_input_tokens: cacheWrite,
  };
  const stop_reason =
    { length: 'max_tokens', filter: 'refusal', pause: 'pause_turn' }[finish] ??
    (parts.some((part) => 'call' in part) ? 'tool_use' : 'end_turn');
  return [
    { type: 'message_start', message: { id: `msg_${id}`, model: body.model, role: 'assistant', usage: read } },
    ...stream,
    {
      type: 'message_delta',
      delta: { stop_reason },
      usage: { output_tokens: output, output_tokens_details: { thinking_tokens: reasoning } },
    },
    { type: 'message_stop' },
  ];
};

export const anthropic: Protocol = {
  refusal,
  overflow: 'prompt is too long',
  read: ({ system, messages, tools = [] }) => ({
    system: blocksOf(system).map(textOf).join('\n'),
    messages: messages.flatMap(linesOf),
    tools: tools.map(({ name }) => name),
  }),
  events,
  ping: { type: 'ping' },
  error: (message) => ({ type: 'error', error: { type: 'invalid_request_error', message } }),
};
