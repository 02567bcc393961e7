import { assertEquals, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { checkField } from "../../lib/field/field.ts";
import { floatField, fp16 } from "../../lib/field/float_field.ts";
import { rational } from "../support/rational.ts";

const messageFor = (value: unknown) =>
  assertThrows(() => checkField(value as never, "factor"), TypeError).message;

describe("checkField", () => {
  it("says what it found in place of a field", () => {
    assertEquals(
      [undefined, null, "fp16", 16, [[1]], floatField].map(messageFor),
      [
        "undefined",
        "null",
        'the string "fp16"',
        "the number 16",
        "an array",
        "a function: call it to make the field",
      ].map((found) => `factor must be a field such as fp64 or fp16, but it is ${found}`),
    );
  });

  it("asks for the required members and no others", () => {
    checkField(rational);
    for (const name of Object.keys(rational)) {
      const wanted = name === "unitRoundoff" ? "unitRoundoff (0 ≤ u < 1)" : name;
      const message = messageFor({ ...rational, [name]: undefined });
      assertEquals(message, `factor is not a complete Field: add ${wanted}`);
    }
  });

  it("refuses a unit roundoff that is not a number in [0, 1)", () => {
    for (const unitRoundoff of [NaN, -1, 1, null, "0.1"]) {
      assertThrows(() => checkField({ ...fp16, unitRoundoff } as never), TypeError, "unitRoundoff");
    }
  });
});
