import type { Question } from '../../../graph/questions/question.ts';
import { answerHint } from '../input/read-answer.ts';
import type { CommonFlags } from '../options.ts';
import { commandLine } from './command-line.ts';
import { valueToJson } from './json.ts';
import { formatTime, indent, oneLine, table } from './text.ts';

/** All that a person needs to answer. */
export function describeQuestion(question: Question): string {
  const { id, prompt, data, options = [], schema, roles, revision, deadline, refusal } = question;
  const choices = options.map(({ id, label, description }, at) => [`${at + 1})`, id, label, description ?? '']);
  const details = [
    prompt,
    data !== undefined && indent(typeof data === 'string' ? data : valueToJson(data), '│ '),
    choices.length > 0 && table(choices),
    answerHint(question).includes('JSON') && `Schema: ${JSON.stringify(schema)}`,
    roles && `Only for the roles: ${roles.join(', ')}.`,
    deadline && `Open until ${formatTime(deadline)}.`,
    refusal && `The latest answer was refused. ${refusal}`,
  ];
  return `? ${oneLine(id)}${revision > 1 ? ` (revision ${revision})` : ''}\n${indent(details.filter(Boolean).join('\n'))}`;
}

/** The command for each choice where there are few, and otherwise one to fill in. */
export function howToAnswer(flags: CommonFlags, runId: string, question: Question): string {
  const hint = answerHint(question);
  const choices = question.options?.map(({ id }) => id) ?? (hint === 'y/n' ? ['yes', 'no'] : []);
  const command = (value: string): string => answerCommand(flags, runId, question, value);
  if (choices.length > 0 && choices.length <= 5)
    return indent(`Answer with one of:\n${indent(choices.map(command).join('\n'))}`);
  return indent(`Answer with ${choices.length > 0 ? "an option's id" : hint} for VALUE:\n${indent(command('VALUE'))}`);
}

/** It names the revision, so it is refused if it is pasted after the question has changed. */
export function answerCommand(flags: CommonFlags, runId: string, question: Question, value: string): string {
  const { id, revision, roles } = question;
  return commandLine(flags, 'answer', [runId, id, value], { revision: String(revision), role: roles?.[0] });
}
