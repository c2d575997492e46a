"""Every text that the tested person reads, in English, with a note for its translator.

The English is the catalogs' msgid, so a changed text needs translating again. Plans store
their words by these names, so a name and its placeholders must stay.
"""

import re
from enum import Enum

PLACEHOLDER = re.compile(r"\{(\w+)\}")
LEAST_PRACTICE_WORDS = 8


class Text(Enum):
    CONSENT = (
        "I have been told that this test records my brain's responses to words or pictures, to see "
        "whether I recognise them, and that it can be wrong. I have been told who will see the "
        "result. I take part freely. I may stop or withdraw at any time, and may ask for my "
        "recording to be erased.",
        "The consent statement. It may be replaced with your own.",
    )
    CONSENT_TITLE = "Consent", "Heading of the consent statement."
    CONSENT_HINT = "Tell the examiner whether you agree", "Under the consent statement."
    WAIT = "Please wait for the examiner.", "Before the test."
    ASK_ITEMS = (
        "For each topic, tell me whether you know any of the choices or find one striking, and "
        "why.",
        "The examiner asks this in the interview.",
    )
    ASK_DETAIL = (
        "Could you know this detail for some other reason, such as the news?",
        "The examiner asks this in the interview.",
    )
    LEARN_TARGETS = (
        "These are your targets. Learn them well, since you must recognise them in the test.",
        "The examiner says this. A target is a word or picture to watch for.",
    )
    ASK_TARGET = "For each topic, tell me which is your target.", "The examiner asks this."

    INSTRUCTIONS = "Instructions", "A heading."
    GO_ON = "Press the space bar to go on", "At the foot of every message."
    STOP_KEY = "You can stop at any time with the Esc key.", "Ends the instructions."
    PRACTICE = "Practice", "A heading."
    THIS_BLOCK = "In this block", "A heading. A block is a part of the test between two rests."
    REST = "Rest", "A heading: a break."
    BLOCK_DONE = (
        "That was block {done} of {total}.\nRelax your eyes, and take as long as you like.",
        "In a rest between blocks.",
    )
    TIRED_TITLE = "Please take a rest", "A heading."
    TIRED = (
        "Many recordings were spoiled, most often by blinks or movement.\n"
        "Close your eyes for a moment, and relax your face and shoulders.",
        "In an extra rest.",
    )
    RESTING = "Relax your eyes. The examiner will go on.", "In a rest that the examiner gives."
    PAUSED_TITLE = "Paused", "A heading."
    PAUSED = "Please wait, and keep the headset on.", "In a pause. The headset records the EEG."
    THANKS = "Thank you", "A heading."
    OVER = "The test is over.", "After the test."
    YES = "Yes", "An answer."
    NO = "No", "An answer."

    LEFT_KEY = "Left arrow", "A key. Left stays left in a language written from the right."
    RIGHT_KEY = "Right arrow", "A key."
    UP_KEY = "Up arrow", "A key."
    DOWN_KEY = "Down arrow", "A key."
    SPACE_KEY = "Space", "A key: the space bar."
    RETURN_KEY = "Return", "A key, also called Enter."
    BUTTON = "Button {number}", "A button of a gamepad."

    TWO_BUTTONS = (
        "Items will appear one at a time. Some are targets, which you will be told.\n"
        "Press a button for every item, quickly and accurately.",
        "Instructions. An item is a word or picture; a target is one to watch for.",
    )
    FOR_TARGET = "a target", "After the name of the key for it."
    FOR_OTHER = "anything else", "After the name of the key for it."
    BLINK_AT_X = (
        "Sit still. If you need to blink, do so while the X is shown.",
        "Instructions. Keep the Latin letter X.",
    )
    BLINK_IN_PAUSES = (
        "Sit still. Every half minute there is a short pause for blinking.",
        "Instructions.",
    )
    BLINK = "Blink", "Asks the person to blink now. It is shown for only a second or two."
    PRACTICE_THINGS = (
        "Sunflower, Teaspoon, Waterfall, Notebook, Pineapple, Umbrella, "
        "Snowflake, Accordion, Butterfly, Telescope, Porridge, Seashell",
        f"Practice words: {LEAST_PRACTICE_WORDS} or more harmless things, with commas between.",
    )
    PRACTICE_TARGET = "For practice, the one target is:  {word}", "Before the practice."
    PRACTICE_END = "End of practice", "A heading."
    PRACTICE_SCORE = "{right} of {total} presses were right.", "Must suit any two numbers."
    YOUR_TARGETS = "Your targets", "Above a list."
    ALSO_ABOUT = "You will also see items about", "Above a list of topics."
    A_TARGET = "A target", "A heading, before a target picture is shown."
    REPEAT_BLOCK = "Let us repeat that block", "A heading, after many wrong presses."

    ITEM_THEN_DIGITS = (
        "You will see an item, then a string of digits. Answer the item at once with your "
        "left hand, and the digits with your right.",
        "Instructions of the complex trial protocol.",
    )
    FOR_EACH_ITEM = "any one, at random, for each item", "After the names of five keys."
    FOR_DIGITS = "the digits {digits}", "After the name of the key for them."
    FOR_OTHER_DIGITS = "any other digits", "After the name of the key for them."
    RECALL_NOTICE = "Now and then you will be asked which item you just saw.", "Instructions."
    BLINK_AFTER_DIGITS = (
        "Sit still. If you need to blink, do so after the digits.",
        "Instructions.",
    )
    PRACTICE_FLOWERS = (
        "Daisy, Tulip, Orchid, Poppy, Crocus, Lupin, Aster, "
        "Clover, Dahlia, Fern, Peony, Thistle, Lotus, Mallow",
        f"Practice words: {LEAST_PRACTICE_WORDS} or more well-known plants, with commas between.",
    )
    ITEMS_ABOUT = "You will see items about", "Above a topic."
    WHICH_ITEM = "Which item did you just see?", "Above a list of items."
    LOOK_AT_ITEM = "A question: look at this item.", "Before a picture."
    WAS_THAT_ITEM = "Was that the last item before the digits?", "After that picture."

    STREAMS = (
        "Words will flash by very quickly. Keep your eyes on the middle of the screen, and look "
        "out for your target.\n\n"
        "Each stream ends with {first} or {second}. You will be asked which it was, "
        "and then whether your target appeared.",
        "Instructions of the rapid protocol. A stream is a run of words; it ends with a row of "
        "dashes or of equals signs.",
    )
    BLINK_IN_QUESTIONS = (
        "Sit still. If you need to blink, do so during the questions.",
        "Instructions.",
    )
    PRACTICE_LOOK_OUT = "For practice, look out for:  {word}", "Before the practice."
    LOOK_OUT = "Look out for your target:  {word}", "Before a block."
    WHAT_CAME_LAST = "What came last?", "Above the two rows of signs."
    SAW_TARGET = "Did you see your target?", "Answered with yes or no."
    TYPE_WORD = "Type a word that you saw often ({number} of {total})", "A closing question."
    THEN_ENTER = "Then press Enter", "Under it. Say so if Latin letters will do."
    HOW_OFTEN = "How often did you see {word}?", "A closing question, with five answers."
    NEVER = "Not at all", "How often: 1 of 5."
    ONCE_OR_TWICE = "Once or twice", "How often: 2 of 5."
    A_FEW_TIMES = "A few times", "How often: 3 of 5."
    OFTEN = "Often", "How often: 4 of 5."
    VERY_OFTEN = "Very often", "How often: 5 of 5."

    def __init__(self, english: str, note: str) -> None:
        self.english, self.note = english, note


WORD_LISTS = (Text.PRACTICE_THINGS, Text.PRACTICE_FLOWERS)


def listed(text: str) -> list[str]:
    """The words of a list, at the commas of any script."""
    return [word.strip() for word in re.split("[,;\n\u060c\u3001\uff0c]", text) if word.strip()]
