import { PerdureError } from '../base/errors/perdure-error.ts';

/** One reply: its text, an error to throw, or text and tool calls. Arguments given as text go out as they are. */
export type ScriptedReply =
  string | Error | { text?: string; toolCalls?: readonly { name: string; input?: object | string }[] };

/** What a scripted model was sent. */
export interface ScriptedRequest {
  /** As the AI SDK gives it to a provider. */
  prompt: readonly { role: string; content: unknown }[];
  tools?: readonly { name: string }[];
}

/** An AI SDK language model that says what it is told to. */
export interface ScriptedModel {
  readonly specificationVersion: 'v3';
  readonly provider: string;
  readonly modelId: string;
  readonly supportedUrls: Record<string, RegExp[]>;
  /** Each request so far, in this process. */
  readonly requests: ScriptedRequest[];
  doGenerate(): Promise<never>;
  doStream(request: ScriptedRequest): Promise<{ stream: ReadableStream<never> }>;
}

/**
 * A stand-in for a model in tests. A list gives its replies in order, one for each call that it gets; a function gives
 * the reply to a request, and so also works across workers. It counts a token for every four characters.
 *
 * @example
 * const model = scriptedModel([{ toolCalls: [{ name: 'add', input: { a: 1, b: 2 } }] }, 'It is 3.']);
 */
export function scriptedModel(
  script: readonly ScriptedReply[] | ((request: ScriptedRequest) => ScriptedReply | Promise<ScriptedReply>),
): ScriptedModel {
  const requests: ScriptedRequest[] = [];
  return {
    specificationVersion: 'v3',
    provider: 'perdure',
    modelId: 'scripted',
    supportedUrls: { '*': [/./] },
    requests,
    doGenerate: () => Promise.reject(new PerdureError('INVALID_CONFIGURATION', 'A scripted model only streams.')),
    async doStream(request) {
      const turn = requests.push(request);
      const reply = typeof script === 'function' ? await script(request) : script[turn - 1];
      if (reply === undefined)
        throw new PerdureError('INVALID_CONFIGURATION', `The script has no reply for call ${turn}.`);
      if (reply instanceof Error) throw reply;
      const parts = partsOf(typeof reply === 'string' ? { text: reply } : reply, request);
      const stream = new ReadableStream<never>({
        start(controller) {
          for (const part of parts) controller.enqueue(part as never);
          controller.close();
        },
      });
      return { stream };
    },
  };
}

function partsOf(reply: Exclude<ScriptedReply, string | Error>, { prompt }: ScriptedRequest): object[] {
  const { text = '', toolCalls = [] } = reply;
  const tokens = (value: unknown): { total: number } => ({ total: Math.ceil(JSON.stringify(value).length / 4) });
  const reason = toolCalls.length > 0 ? 'tool-calls' : 'stop';
  return [
    { type: 'text-start', id: 'text' },
    ...(text.match(/\s*\S+|\s+/g) ?? []).map((delta) => ({ type: 'text-delta', id: 'text', delta })),
    { type: 'text-end', id: 'text' },
    ...toolCalls.flatMap(({ name: toolName, input: given = {} }, index) => {
      const id = `call-${prompt.length}-${index}`;
      const input = typeof given === 'string' ? given : JSON.stringify(given);
      return [
        { type: 'tool-input-start', id, toolName },
        { type: 'tool-input-delta', id, delta: input },
        { type: 'tool-input-end', id },
        { type: 'tool-call', toolCallId: id, toolName, input },
      ];
    }),
    {
      type: 'finish',
      finishReason: { unified: reason, raw: reason },
      usage: { inputTokens: tokens(prompt), outputTokens: tokens(reply) },
    },
  ];
}
