import { messageOf } from '../../../base/errors/perdure-error.ts';
import { fileKey, withFilesAsText } from '../messages/files.ts';
import type { Media, Message } from '../messages/message.ts';

/** Whether a call is a turn of a conversation, which must go on, or stands alone, and so fails sooner than lose its subject. */
export type CallKind = 'turn' | 'single';

const REASONING = /`(redacted_)?thinking` block|encrypted.content|thought.?signature|type 'reasoning'/i;
const PREFILL = /prefill|must end with a user/i;
const SCHEMA = /too many (optional )?parameters|grammar is too large|schema is too complex/i;
const FILE = /(?<![a-z])(image|file|pdf|document|media|audio|video|mime|base64|download)s?(?![a-z])/i;
const USUAL_FILE = /^(image\/(png|jpeg|gif|webp)|application\/pdf)$/;
/** How many files are left out one at a time, in search of the one that a provider refuses. */
const MOST_GUESSES = 4;
/** What Gemini takes in place of a signature, for a call that it did not make. */
const NO_SIGNATURE = { google: { thoughtSignature: 'skip_thought_signature_validator' } };

interface Attached {
  key: string;
  file: Media;
  /** No reply follows it, so no model is known to have taken it. */
  isNew: boolean;
  /** It came before the user's latest message. */
  isPast: boolean;
}

/**
 * What one call leaves out because the model refuses it. A conversation is sent whole at each turn, so one refused part
 * would fail every later turn too. The call is made again without it, and the reply records that for the calls to come.
 */
export class Refusals {
  /** Whether the prompt may end with an assistant's message, which the model then goes on with. */
  prefill: boolean;
  /** Whether the schema of the answer may go as the response format. */
  schema = true;
  readonly #model: string;
  readonly #given: readonly Message[];
  readonly #recorded: ReadonlySet<string>;
  readonly #files: Attached[];
  #noReasoning = false;
  #named: Attached[] = [];
  #guess: Attached[] = [];
  /** These are not recorded, since their servers may be back by the next call. */
  readonly #unreachable = new Set<string>();
  #guesses?: Attached[][];

  constructor(model: string, messages: readonly Message[], kind: CallKind) {
    this.#model = model;
    this.#given = messages;
    this.prefill = kind === 'single';
    this.#recorded = new Set(messages.flatMap(({ omitted }) => (omitted?.model === model && omitted.files) || []));
    const answered = messages.findLastIndex(({ role }) => role === 'assistant');
    const asked = messages.findLastIndex(({ role, type }) => role === 'user' && type !== 'correction');
    this.#files = messages.slice(0, kind === 'single' ? -1 : undefined).flatMap((message, at) => {
      const all = (message.media ?? []).map((file, index) => ({
        key: fileKey(message, index),
        file,
        isNew: at > answered,
        isPast: at < asked,
      }));
      const sent = withFilesAsText(message, this.#recorded).media ?? [];
      return all.filter(({ file }) => sent.some(({ data }) => data === file.data));
    });
  }

  /** The conversation as it is to be sent. */
  get messages(): Message[] {
    // Claude's thinking is bound to all that came before it. What it thinks once the older thinking is gone stays valid.
    const firstKept = this.#noReasoning
      ? this.#given.length
      : this.#given.findLastIndex(({ omitted }) => omitted?.model === this.#model && omitted.reasoning);
    const refused = new Set([...this.#recorded, ...this.#unreachable, ...(this.omitted?.files ?? [])]);
    return this.#given.map((message, index) =>
      withFilesAsText(index < firstKept ? withoutReasoning(message) : message, refused),
    );
  }

  /** For the reply to record. */
  get omitted(): Message['omitted'] {
    const files = [...new Set([...this.#named, ...this.#guess])].map(({ key }) => key);
    if (!this.#noReasoning && files.length === 0) return undefined;
    return { model: this.#model, ...(this.#noReasoning && { reasoning: true }), ...(files.length > 0 && { files }) };
  }

  /** Leaves out what an error of the SDK's complains of. It gives `false` if there is no such thing left to try. */
  learnFrom(error: unknown): boolean {
    const { responseBody, url } = error as { responseBody?: string; url?: string };
    const said = `${messageOf(error)} ${responseBody ?? ''}`;
    if (REASONING.test(said) && !this.#noReasoning) this.#noReasoning = true;
    else if (PREFILL.test(said) && this.prefill) this.prefill = false;
    else if (SCHEMA.test(said) && this.schema) this.schema = false;
    else return FILE.test(said) && ((responseBody === undefined && this.#omitNamed(said, url)) || this.#guessAgain());
    return true;
  }

  /** Leaves out a file of an earlier turn whose URL does not answer. The present turn's files are worth a retry instead. */
  skipUnreachable(error: unknown): boolean {
    const { name, url } = error as { name?: string; url?: string };
    const before = this.#unreachable.size;
    for (const { key, file, isPast } of name === 'AI_DownloadError' ? this.#files : [])
      if (isPast && isAt(file, url)) this.#unreachable.add(key);
    return this.#unreachable.size > before;
  }

  /** When the SDK itself cannot send a file, it names the type or the URL. */
  #omitNamed(said: string, url: string | undefined): boolean {
    const isNamed = (file: Media): boolean => (url ? isAt(file, url) : said.includes(file.mediaType));
    const named = this.#files.filter((one) => !this.#named.includes(one) && isNamed(one.file));
    this.#named.push(...named);
    return named.length > 0;
  }

  /** A provider does not say which file it refuses. So the likeliest go one at a time, then the new ones, and then all. */
  #guessAgain(): boolean {
    const files = this.#files.filter((one) => !this.#named.includes(one)).reverse();
    const odds = ({ file, isNew }: Attached): number => 2 * Number(isNew) + Number(!USUAL_FILE.test(file.mediaType));
    const likeliest = files.toSorted((a, b) => odds(b) - odds(a)).slice(0, MOST_GUESSES);
    const fresh = files.filter(({ isNew }) => isNew);
    const groups = [fresh.length < files.length ? fresh : [], files].filter((group) => group.length > 1);
    this.#guesses ??= [...likeliest.map((one) => [one]), ...groups];
    this.#guess = this.#guesses.shift() ?? [];
    return this.#guess.length > 0;
  }
}

function isAt({ data }: Media, url: string | undefined): boolean {
  return typeof data === 'string' && URL.canParse(data) && new URL(data).href === url;
}

function withoutReasoning(message: Message): Message {
  return {
    ...message,
    reasoning: undefined,
    parts: message.parts?.filter(({ type }) => type !== 'reasoning'),
    toolCalls: message.toolCalls?.map((call) => ({
      ...call,
      providerOptions: { ...call.providerOptions, ...NO_SIGNATURE },
    })),
  };
}
