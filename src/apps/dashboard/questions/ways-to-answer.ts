import { isWireObject, type Wire, type WireObject } from '../../../base/values/wire.ts';
import type { Question } from '../api/shapes.ts';
import type { Field } from '../forms/field.ts';
import { makeField } from '../forms/make-field.ts';
import { type Schema, schemaLike, unfold } from '../forms/schema.ts';

/** How a question is put to a person. */
interface Ways {
  /** The answers that take one press. */
  buttons: { label: string; value: boolean }[];
  /** For any other answer. With an `opener` it is hidden until that is pressed. */
  form?: { field: Field; opener?: string; verb: string };
}

/** The tool call that the question asks to approve, if it is a tool's approval. */
export function toolCallIn({ data }: Question): { tool: string; input: Wire } | undefined {
  const isCall =
    isWireObject(data) && typeof data.tool === 'string' && Object.keys(data).sort().join() === 'callId,input,tool';
  return isCall ? (data as WireObject & { tool: string; input: Wire }) : undefined;
}

export function waysToAnswer(question: Question): Ways {
  const root: Schema = question.schema;
  const { variants } = unfold(root, root);
  const others = variants.filter(({ type }) => type !== 'boolean');
  const call = others.length < variants.length ? toolCallIn(question) : undefined;
  const buttons = variants
    .filter(({ type }) => type === 'boolean')
    .flatMap((one) => buttonsFor(one, call !== undefined));
  if (others.every(({ type }) => type === 'null')) return { buttons };
  if (call) {
    if (!isWireObject(call.input) || Object.keys(call.input).length === 0) return { buttons };
    const field = makeField(schemaLike(call.input), call.input);
    return { buttons, form: { field, opener: 'Change the details', verb: 'Approve with these changes' } };
  }

  const rest = buttons.length > 0 ? { anyOf: others } : root;
  const field = withOptions(makeField(rest, undefined, { root, required: true }), question, others);
  const title = buttons.length > 0 && others.length === 1 ? others[0]?.title : undefined;
  const opener = buttons.some(({ value }) => value) ? `${title ?? 'Give another answer'}…` : undefined;
  return { buttons, form: { field, opener, verb: title ?? 'Send answer' } };
}

/** A title such as "Accept or reject" names the two. */
function buttonsFor({ title = '', const: only }: Schema, isCall: boolean): Ways['buttons'] {
  if (typeof only === 'boolean') return [{ label: title || (only ? 'Yes' : 'No'), value: only }];
  const [, yes = isCall ? 'Approve' : 'Yes', no = isCall ? 'Reject' : 'No'] =
    /^(\p{L}+) or (\p{L}+)$/u.exec(title) ?? [];
  return [
    { label: yes, value: true },
    { label: no.charAt(0).toUpperCase() + no.slice(1), value: false },
  ];
}

/** Puts the question's own words on its options. Where the schema takes more than those, they come first. */
function withOptions(field: Field, { options = [] }: Question, variants: Schema[]): Field {
  if (options.length === 0) return field;
  const named = options.map(({ id, label, description }) => ({ value: id, label, description }));
  if (field.kind === 'choice' || field.kind === 'several')
    return { ...field, options: field.options.map((one) => named.find(({ value }) => value === one.value) ?? one) };
  const choice: Field = { kind: 'choice', options: named, chosen: -1 };
  if (field.kind === 'fixed') return choice;
  if (field.kind === 'list') return { ...field, kind: 'several', options: named, values: [] };
  if (!variants.some(({ type }) => type === 'string')) return field;
  const either = [
    { label: 'One of these', blank: () => choice },
    { label: 'Something else', blank: () => field },
  ];
  return { kind: 'union', variants: either, chosen: 0, field: choice };
}
