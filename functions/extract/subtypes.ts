// The part of schema.org's hierarchy that listings use: organizations, places, products, offers, events and pages.
import { remember } from '../support/values.ts';

const CHILDREN = `
Accommodation: Apartment CampingPitch House Room Suite;
AdministrativeArea: City Country SchoolDistrict State;
Article: AdvertiserContentArticle NewsArticle Report SatiricalArticle ScholarlyArticle SocialMediaPosting TechArticle;
AutomotiveBusiness: AutoBodyShop AutoDealer AutoPartsStore AutoRental AutoRepair AutoWash GasStation MotorcycleDealer
  MotorcycleRepair;
BlogPosting: LiveBlogPosting;
BodyOfWater: Canal LakeBodyOfWater OceanBodyOfWater Pond Reservoir RiverBodyOfWater SeaBodyOfWater Waterfall;
Church: CatholicChurch;
CivicStructure: Airport Aquarium Beach BoatTerminal Bridge BusStation BusStop Campground Cemetery Crematorium
  EducationalOrganization EventVenue FireStation GovernmentBuilding Hospital MovieTheater Museum MusicVenue Park
  ParkingFacility PerformingArtsTheater PlaceOfWorship Playground PoliceStation PublicToilet RVPark StadiumOrArena
  SubwayStation TaxiStand TrainStation Zoo;
CollectionPage: MediaGallery;
EducationalOrganization: CollegeOrUniversity ElementarySchool HighSchool MiddleSchool Preschool School;
EmergencyService: FireStation Hospital PoliceStation;
EntertainmentBusiness: AdultEntertainment AmusementPark ArtGallery Casino ComedyClub MovieTheater NightClub;
Event: BusinessEvent ChildrensEvent ComedyEvent ConferenceEvent CourseInstance DanceEvent DeliveryEvent EducationEvent
  EventSeries ExhibitionEvent Festival FoodEvent Hackathon LiteraryEvent MusicEvent PerformingArtsEvent
  PublicationEvent SaleEvent ScreeningEvent SocialEvent SportsEvent TheaterEvent UserInteraction VisualArtsEvent;
FinancialService: AccountingService AutomatedTeller BankOrCreditUnion InsuranceAgency;
FoodEstablishment: Bakery BarOrPub Brewery CafeOrCoffeeShop Distillery FastFoodRestaurant IceCreamShop Restaurant
  Winery;
GovernmentBuilding: CityHall Courthouse DefenceEstablishment Embassy LegislativeBuilding;
GovernmentOffice: PostOffice;
HealthAndBeautyBusiness: BeautySalon DaySpa HairSalon HealthClub NailSalon TattooParlor;
HomeAndConstructionBusiness: Electrician GeneralContractor HousePainter HVACBusiness Locksmith MovingCompany Plumber
  RoofingContractor;
House: SingleFamilyResidence;
ItemList: BreadcrumbList HowToSection HowToStep OfferCatalog;
Landform: BodyOfWater Continent Mountain Volcano;
LegalService: Attorney Notary;
LocalBusiness: AnimalShelter ArchiveOrganization AutomotiveBusiness ChildCare Dentist DryCleaningOrLaundry
  EmergencyService EmploymentAgency EntertainmentBusiness FinancialService FoodEstablishment GovernmentOffice
  HealthAndBeautyBusiness HomeAndConstructionBusiness InternetCafe LegalService Library LodgingBusiness
  MedicalBusiness ProfessionalService RadioStation RealEstateAgent RecyclingCenter SelfStorage ShoppingCenter
  SportsActivityLocation Store TelevisionStation TouristInformationCenter TravelAgency;
LodgingBusiness: BedAndBreakfast Campground Hostel Hotel Motel Resort VacationRental;
MediaGallery: ImageGallery VideoGallery;
MedicalBusiness: Audiology CommunityHealth Dentist Dermatology DietNutrition Emergency Geriatric Gynecologic
  MedicalClinic Midwifery Nursing Obstetric Oncologic Ophthalmology Optician Optometric Otolaryngologic Pediatric
  Pharmacy Physician Physiotherapy PlasticSurgery Podiatric PrimaryCare Psychiatric PublicHealth;
MedicalClinic: CovidTestingFacility;
MedicalOrganization: Dentist DiagnosticLab Hospital MedicalClinic Pharmacy Physician VeterinaryCare;
NewsArticle: AnalysisNewsArticle AskPublicNewsArticle BackgroundNewsArticle OpinionNewsArticle ReportageNewsArticle
  ReviewNewsArticle;
Offer: AggregateOffer OfferForLease OfferForPurchase;
OnlineBusiness: OnlineStore;
OnlineStore: OnlineMarketplace;
Organization: Airline Consortium Cooperative Corporation EducationalOrganization FundingScheme GovernmentOrganization
  LibrarySystem LocalBusiness MedicalOrganization NewsMediaOrganization NGO OnlineBusiness PerformingGroup
  PoliticalParty Project ResearchOrganization SearchRescueOrganization SportsOrganization WorkersUnion;
PerformingGroup: DanceGroup MusicGroup TheaterGroup;
Physician: IndividualPhysician PhysiciansOffice;
Place: Accommodation AdministrativeArea CivicStructure DefinedRegion Landform LandmarksOrHistoricalBuildings
  LocalBusiness Residence TouristAttraction TouristDestination;
PlaceOfWorship: BuddhistTemple Church HinduTemple Mosque Synagogue;
Product: DietarySupplement Drug IndividualProduct ProductCollection ProductGroup ProductModel SomeProducts Vehicle;
Project: FundingAgency ResearchProject;
PublicationEvent: BroadcastEvent OnDemandEvent;
Residence: ApartmentComplex GatedResidenceCommunity;
Resort: SkiResort;
Room: HotelRoom MeetingRoom;
ScholarlyArticle: MedicalScholarlyArticle;
SocialMediaPosting: BlogPosting DiscussionForumPosting;
SportsActivityLocation: BowlingAlley ExerciseGym GolfCourse HealthClub PublicSwimmingPool SkiResort SportsClub
  StadiumOrArena TennisComplex;
SportsOrganization: SportsTeam;
Store: AutoPartsStore BikeStore BookStore ClothingStore ComputerStore ConvenienceStore DepartmentStore
  ElectronicsStore Florist FurnitureStore GardenStore GroceryStore HardwareStore HobbyShop HomeGoodsStore JewelryStore
  LiquorStore MensClothingStore MobilePhoneStore MovieRentalStore MusicStore OfficeEquipmentStore OutletStore PawnShop
  PetStore ShoeStore SportingGoodsStore TireShop ToyStore WholesaleStore;
TechArticle: APIReference;
UserInteraction: UserBlocks UserCheckins UserComments UserDownloads UserLikes UserPageVisits UserPlays UserPlusOnes
  UserTweets;
Vehicle: BusOrCoach Car Motorcycle MotorizedBicycle;
WebPage: AboutPage CheckoutPage CollectionPage ContactPage FAQPage ItemPage MedicalWebPage ProfilePage QAPage
  RealEstateListing SearchResultsPage;`;

const children = new Map(
  CHILDREN.split(';').map((entry) => {
    const [parent = '', ...kinds] = entry.trim().split(/[:\s]+/);
    return [parent, kinds];
  }),
);
const descendants = new Map<string, string[]>();

export function subtypesOf(type: string): string[] {
  return remember(descendants, type, () => (children.get(type) ?? []).flatMap((kind) => [kind, ...subtypesOf(kind)]));
}
