// OpenAI's two APIs, and Gemini's Chat Completions. "Reported" marks a rule that is known only from the error, as users
// of the API quote it.
import { digest, hasRootUnion, isImage, type Line, type Protocol, pieces, written } from './protocol.ts';

const partsOf = (content) => (typeof content === 'string' ? [{ text: content }] : (content ?? []));
const dataOf = (part): string[] =>
  /^data:(.*?);base64,(.*)/.exec(part.image_url?.url ?? part.image_url ?? part.file_data ?? part.file?.file_data) ?? [];
const textOf = (content): string =>
  partsOf(content)
    .map((part) => part.text ?? `<${dataOf(part)[1] ?? part.type}>`)
    .join(' ');
const isSystem = ({ role }) => role === 'system' || role === 'developer';
const systemOf = (items): string =>
  items
    .filter(isSystem)
    .map(({ content }) => textOf(content))
    .join('\n');

function commonRefusal(functions, contents): string | undefined {
  // Reported.
  const union = functions.find(({ parameters }) => parameters && hasRootUnion(parameters));
  if (union)
    return `Invalid schema for function '${union.name}': schema must have type 'object' and not have 'oneOf'/'anyOf'/'allOf'/'enum'/'not' at the top level.`;
  const images = contents.flatMap(partsOf).flatMap((part) => (part.image_url ? [dataOf(part)] : []));
  if (images.some(([, mediaType, base64]) => base64 && !isImage(mediaType, base64)))
    return 'The image data you provided does not represent a valid image.';
}

const shared = {
  overflow: "This model's maximum context length is exceeded.",
  error: (message: string, code?: string) => ({ error: { message, type: 'invalid_request_error', code } }),
};

/** What only this mock could have encrypted. */
const sealed = (id: string): string => `${id}.${digest(id)}`;

function itemRefusal(item, index: number, input): string | undefined {
  // A stored item expires ("Conversation state" in OpenAI's guides). Here each has expired by the next request.
  if (item.type === 'item_reference' || (item.type === 'reasoning' && !item.encrypted_content))
    return `Item with id '${item.id}' not found.`;
  if (item.type === 'reasoning') {
    // Reported, both.
    if (item.encrypted_content !== sealed(item.encrypted_content.split('.')[0]))
      return 'The encrypted content could not be verified.';
    const next = input[index + 1];
    if (item.id && (!next || next.role === 'user'))
      return `Item '${item.id}' of type 'reasoning' was provided without its required following item.`;
  }
  // These two errors are quoted in @ai-sdk/openai, in convert-to-openai-responses-input.ts.
  if (item.role === 'assistant' && item.id && !input.slice(0, index).some(({ type }) => type === 'reasoning'))
    return `Item '${item.id}' of type 'message' was provided without its required 'reasoning' item.`;
  const hasPartner = (type: string) => input.some((other) => other.type === type && other.call_id === item.call_id);
  if (item.type === 'function_call_output' && !hasPartner('function_call'))
    return `No tool call found for function call output with call_id ${item.call_id}.`;
  // Reported.
  if (item.type === 'function_call' && !hasPartner('function_call_output'))
    return `No tool output found for function call ${item.call_id}.`;
}

function itemsAsLines(input): Line[] {
  const lines: Line[] = [];
  for (const item of input.filter((one) => !isSystem(one) && one.type !== 'reasoning')) {
    const role = item.type === 'function_call_output' ? 'tool' : (item.role ?? 'assistant');
    const text = textOf(item.content ?? item.output ?? `[${item.name ?? 'web_search'}]`);
    if (role === 'assistant' && lines.at(-1)?.role === role) lines.at(-1).text += ` ${text}`;
    else lines.push({ role, text });
  }
  return lines;
}

const responseEvents: Protocol['events'] = ({ parts, finish, usage }, body, id) => {
  const items = parts.flatMap((part, output_index) => {
    const item_id = `item_${id}_${output_index}`;
    const at = { item_id, output_index, summary_index: 0 };
    const item = (whole, kind: string, text: string, start = {}) => [
      { type: 'response.output_item.added', output_index, item: { id: item_id, ...whole, ...start } },
      ...pieces(text).map((delta) => ({ type: `response.${kind}.delta`, ...at, delta })),
      { type: 'response.output_item.done', output_index, item: { id: item_id, status: 'completed', ...whole } },
    ];
    if ('text' in part) return item({ type: 'message', phase: part.phase }, 'output_text', part.text);
    if ('search' in part)
      return item(
        { type: 'web_search_call', status: 'completed', action: { type: 'search', query: part.search } },
        '',
        '',
      );
    if ('thinking' in part) {
      const encrypted_content = body.include?.includes('reasoning.encrypted_content') ? sealed(item_id) : undefined;
      return item({ type: 'reasoning', encrypted_content }, 'reasoning_summary_text', part.thinking);
    }
    const call = { call_id: part.id ?? `call_${id}_${output_index}`, name: part.call, arguments: written(part.input) };
    return item({ type: 'function_call', ...call }, 'function_call_arguments', call.arguments, { arguments: '' });
  });
  const reason = { length: 'max_output_tokens', filter: 'content_filter' }[finish];
  const counts = {
    input_tokens: usage.input,
    input_tokens_details: { cached_tokens: usage.cacheRead },
    output_tokens: usage.output,
    output_tokens_details: { reasoning_tokens: usage.reasoning },
  };
  return [
    { type: 'response.created', response: { id: `resp_${id}`, created_at: 0, model: body.model } },
    ...items,
    {
      type: reason ? 'response.incomplete' : 'response.completed',
      response: { incomplete_details: reason && { reason }, usage: counts },
    },
  ];
};

export const responses: Protocol = {
  ...shared,
  refusal: ({ input, tools = [] }) =>
    commonRefusal(
      tools,
      input.map((item) => item.content ?? item.output),
    ) ?? input.map(itemRefusal).find(Boolean),
  read: ({ input, tools = [] }) => ({
    system: systemOf(input),
    messages: itemsAsLines(input),
    tools: tools.map(({ name, type }) => name ?? type),
  }),
  events: responseEvents,
  ping: { type: 'keepalive' },
};

/** Reported. */
function pairingRefusal(messages): string | undefined {
  let open: string[] = [];
  for (const { role, tool_calls = [], tool_call_id } of [...messages, { role: 'user' }]) {
    if (role === 'tool' && !open.includes(tool_call_id))
      return "Messages with role 'tool' must be a response to a preceeding message with 'tool_calls'.";
    if (role !== 'tool' && open.length > 0)
      return "An assistant message with 'tool_calls' must be followed by tool messages responding to each 'tool_call_id'.";
    open = role === 'tool' ? open.filter((id) => id !== tool_call_id) : tool_calls.map(({ id }) => id);
  }
}

/**
 * ai.google.dev/gemini-api/docs/thought-signatures: since the latest message of the user's, the first call of each reply
 * must have its signature. A call that Gemini did not make may have a fixed text in its place.
 */
function signatureRefusal(messages): string | undefined {
  const turn = messages.slice(messages.findLastIndex(({ role }) => role === 'user') + 1);
  for (const { tool_calls: [first] = [] } of turn) {
    if (!first) continue;
    const signature = first.extra_content?.google?.thought_signature;
    if (!signature) return 'Function call is missing a thought_signature in functionCall parts.';
    // Reported.
    if (signature !== 'skip_thought_signature_validator' && signature !== sealed(signature.split('.')[0]))
      return 'Corrupted thought signature.';
  }
}

function chatEvents({ parts, finish, usage }, body, id: string, signs: boolean): object[] {
  let calls = 0;
  const deltas = parts.flatMap((part) => {
    if ('text' in part) return pieces(part.text).map((content) => ({ content }));
    if ('thinking' in part) return pieces(part.thinking).map((reasoning_content) => ({ reasoning_content }));
    if (!('call' in part)) return [];
    const index = calls++;
    const extra_content = signs && index === 0 ? { google: { thought_signature: sealed(id) } } : undefined;
    const start = { id: part.id ?? `call_${id}_${index}`, type: 'function', extra_content };
    return [
      { ...start, function: { name: part.call, arguments: '' } },
      ...pieces(written(part.input)).map((piece) => ({ function: { arguments: piece } })),
    ].map((call) => ({ tool_calls: [{ index, ...call }] }));
  });
  const finish_reason = { length: 'length', filter: 'content_filter' }[finish] ?? (calls > 0 ? 'tool_calls' : 'stop');
  const counts = {
    prompt_tokens: usage.input,
    prompt_tokens_details: { cached_tokens: usage.cacheRead },
    completion_tokens: usage.output,
    completion_tokens_details: { reasoning_tokens: usage.reasoning },
  };
  const chunk = (choice, more = {}) => ({ id, model: body.model, choices: [{ index: 0, ...choice }], ...more });
  return [
    ...[{ role: 'assistant' }, ...deltas].map((delta) => chunk({ delta })),
    chunk({ delta: {}, finish_reason }, { usage: counts }),
  ];
}

export const chat: Protocol = {
  ...shared,
  refusal: ({ messages, tools = [] }) =>
    commonRefusal(
      tools.map((tool) => tool.function),
      messages.map(({ content }) => content),
    ) ?? pairingRefusal(messages),
  read: ({ messages, tools = [] }) => ({
    system: systemOf(messages),
    messages: messages
      .filter((message) => !isSystem(message))
      .map(({ role, content, tool_calls = [] }) => ({
        role,
        text: [textOf(content), ...tool_calls.map((call) => `[${call.function.name}]`)].filter(Boolean).join(' '),
      })),
    tools: tools.map((tool) => tool.function.name),
  }),
  events: (answer, body, id) => chatEvents(answer, body, id, false),
  ping: { choices: [{ index: 0, delta: {} }] },
};

export const gemini: Protocol = {
  ...chat,
  refusal: (body) => chat.refusal(body) ?? signatureRefusal(body.messages),
  events: (answer, body, id) => chatEvents(answer, body, id, true),
  // Google wraps an error in a list, from which the SDK reads no message.
  error: (message) => [{ error: { code: 400, message, status: 'INVALID_ARGUMENT' } }],
};
