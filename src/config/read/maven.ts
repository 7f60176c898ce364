// A file in src/main/resources may hold `@project.version@`, which the build fills in. YAML forbids the @.
import type { Property } from '../property.ts';

/** A private-use character, which lets the parser take the token for plain text. */
const MARK = '\uE0A7';
const AT_START_OF_VALUE = /(?<=(?:[:,-][ \t]|[[,])[ \t]{0,80})@[\w.-]+@/g;
const TOKEN = /^@[\w.-]+@$|@project\.[\w.]+@/;
export const MAVEN_ADVICE =
  'Maven or Gradle fills in @…@ at the build, so use the built file, such as the one in target/classes';

export function hideMavenTokens(yaml: string): string {
  return yaml.replace(AT_START_OF_VALUE, `${MARK}$&`);
}

/** A token matters only where its value is used. One that was valid as it stood may be meant, so it only warns. */
export function markMavenTokens(property: Property): Property {
  const text = property.text.replaceAll(MARK, '');
  const restored = text === property.text ? property : { ...property, text, value: text };
  if (property.text.startsWith(MARK)) return { ...restored, flaw: MAVEN_ADVICE };
  return TOKEN.test(text) ? { ...restored, doubt: MAVEN_ADVICE } : restored;
}
